"""At yfinance's boundary: each ticker's request is answered here."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import yfinance

from indextrack import archive
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError

from cases import load

YAHOO = (
    "data=yahoo",
    "data.tickers=[AAA,NA]",
    "data.end=2020-01-06",
    "data.download.pause=0",
    "data.download.retries=1",
)


@pytest.fixture
def service(monkeypatch):
    state = SimpleNamespace(days={"AAA": 3, "NA": 3, "^GSPC": 3}, asked=[], splits={}, currencies={}, limited=set())
    state.factors = {}

    class Ticker:
        def __init__(self, name):
            self.name = name

        def history(self, start, auto_adjust, actions, timeout):
            assert (auto_adjust, actions, timeout) == (False, True, 30)
            state.asked.append(self.name)
            if self.name in state.limited:
                state.limited.remove(self.name)
                raise yfinance.exceptions.YFRateLimitError
            days = pd.bdate_range("2020-01-02", periods=state.days.get(self.name, 0), tz="Asia/Tokyo", name="Date")
            close = pd.Series(range(100, 100 + len(days)), days, float)
            adjusted = close if self.name == "^GSPC" else close - 1
            adjusted = close * state.factors[self.name] if self.name in state.factors else adjusted
            splits = state.splits.get(self.name, 0.0)
            actions = {"Stock Splits": splits, "Dividends": 0.5 * (close == 101)}
            return pd.DataFrame({"Close": close, "Adj Close": adjusted, "Volume": 80} | actions)

        def get_history_metadata(self):
            return {"currency": state.currencies.get(self.name, "USD")}

    monkeypatch.setattr(yfinance, "Ticker", Ticker)
    return state


def test_a_download_is_paired_and_cached(service):
    market = load(*YAHOO)
    assert (market.assets, str(market.dates[0])) == (("AAA", "NA"), "2020-01-02")
    assert market.adjusted[:, 0].tolist() == market.index.tolist() == [100, 101, 102]
    assert load(*YAHOO, "data.pairing=total").adjusted[:, 0].tolist() == [99, 100, 101]
    assert len(service.asked) == 3


def test_the_inputs_are_the_download_and_the_named_files_but_not_the_indexs_name(service):
    download, *named = Study(compose([*YAHOO, "data.vix=vix.csv"])).source.inputs()
    assert (download / "stocks.parquet").exists() and named == [Path("vix.csv")]


@pytest.mark.parametrize(("pairing", "levels"), [("match", [100, 101, 102]), ("total", [99, 100, 101])])
def test_splits_are_undone_in_prices_and_volume_even_after_the_last_day(service, pairing, levels):
    service.days["AAA"], service.splits["AAA"] = 5, [0, 0, 2, 0, 40]
    market = load(*YAHOO, f"data.pairing={pairing}")
    assert market.adjusted[:, 0].tolist() == levels
    assert market.prices.T.tolist() == [[8000, 8080, 4080], [100, 101, 102]]
    assert (market.prices * market.volume).T.tolist() == [[8000, 8080, 8160]] * 2
    assert (market.actions.dividends.tolist(), market.actions.splits.tolist()) == ([40, 0.5, 0], [1, 1, 2])


@pytest.mark.parametrize("pairing", ["match", "total"])
@pytest.mark.parametrize(("currency", "parts"), [("USD", 1), ("GBp", 100)])
def test_a_holder_gets_the_dividends_and_splits_in_the_shares_of_their_day(service, pairing, currency, parts):
    """Yahoo's dividend of 0.5 is in today's shares, each of which was an eightieth of a share of then."""
    service.days["AAA"], service.splits["AAA"], service.currencies["AAA"] = 5, [0, 0, 2, 0, 40], currency
    service.factors["AAA"] = [1 - 0.5 / 100, 1, 1, 1, 1]
    found = load(*YAHOO, "data.tickers=[AAA]", f"data.pairing={pairing}").entitlements
    assert found.days.astype(str).tolist() == ["2020-01-03", "2020-01-06"] and found.splits.tolist() == [1, 2]
    assert found.dividends == pytest.approx([40 / parts, 0])


def test_only_the_failed_tickers_are_asked_for_again(service):
    service.limited = {"NA"}
    load(*YAHOO)
    assert sorted(service.asked) == ["AAA", "NA", "NA", "^GSPC"]


def test_pence_become_pounds_and_an_index_in_another_currency_is_named(service):
    service.currencies = {"AAA": "GBp", "NA": "GBP"}
    market = load(*YAHOO)
    assert market.prices[0].tolist() == [1, 100]
    assert "stocks are in GBP and ^GSPC is in USD" in market.warnings[-1]


def test_mixed_currencies_are_refused(service):
    service.currencies = {"AAA": "GBp"}
    with pytest.raises(UserError, match="GBP: AAA; USD: NA"):
        load(*YAHOO)


def test_rates_convert_a_download(service):
    service.currencies = {"AAA": "GBp"}
    Path("fx.csv").write_text("date,GBPUSD\n2020-01-02,1.5\n")
    assert load(*YAHOO, "data.fx=fx.csv").prices[0].tolist() == [1.5, 100]


def test_a_download_without_splits_and_currencies_is_fetched_again(service):
    request = {"tickers": ["AAA", "NA"], "index": "^GSPC", "days": ["1990-01-01", "2020-01-06"]}
    folder = Path("downloads", f"yahoo-{archive.digest(request)[:12]}")
    folder.mkdir(parents=True)
    archive.save(folder / ".receipt.npz", "download", {"fingerprint": folder.name, "files": [], "counts": {}})
    assert load(*YAHOO).prices.shape == (3, 2)


def test_a_partial_reply_names_the_tickers_and_keeps_the_good_data(service):
    load(*YAHOO)
    service.days |= {"AAA": 2, "NA": 0}
    with pytest.raises(UserError, match="failed 2 times: the reply is empty or partial for AAA, NA"):
        load(*YAHOO, "data.download.refresh=true")
    assert load(*YAHOO).prices.shape == (3, 2)


def test_an_empty_reply_is_an_error(service):
    service.days.clear()
    with pytest.raises(UserError, match=r"AAA, NA, \^GSPC"):
        load(*YAHOO)
