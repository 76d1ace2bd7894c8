"""At yfinance's boundary: its own `download` runs, and only each ticker's request is answered here."""

import pandas as pd
import pytest
import yfinance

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
    known, asked = {"AAA": 3, "NA": 3, "^GSPC": 3}, []

    class Ticker:
        def __init__(self, name, *arguments, **options):
            self.name, self._price_history = name, None

        def history(self, **options):
            asked.append(options)
            days = pd.bdate_range("2020-01-02", periods=known[self.name], tz="America/New_York", name="Date")
            close = pd.Series(range(10, 10 + len(days)), days, float)
            adjusted = close if self.name == "^GSPC" else close - 1
            return pd.DataFrame({"Open": close, "Close": close, "Adj Close": adjusted, "Volume": 5})

    monkeypatch.setattr(yfinance.multi, "Ticker", Ticker)
    return known, asked


def test_a_download_is_paired_and_cached(service):
    market, asked = load(*YAHOO), service[1]
    assert (market.assets, str(market.dates[0])) == (("AAA", "NA"), "2020-01-02")
    assert market.adjusted[:, 0].tolist() == market.index.tolist() == [10, 11, 12]
    assert load(*YAHOO, "data.pairing=total").adjusted[:, 0].tolist() == [9, 10, 11]
    assert [(each["end"], each["timeout"], each["auto_adjust"]) for each in asked] == [("2020-01-07", 30, False)] * 3


def test_a_partial_reply_names_the_tickers_and_keeps_the_good_data(service):
    load(*YAHOO)
    del service[0]["NA"]
    service[0]["AAA"] = 2
    with pytest.raises(UserError, match="failed 2 times: the reply is empty or partial for AAA, NA"):
        load(*YAHOO, "data.download.refresh=true")
    assert load(*YAHOO).prices.shape == (3, 2)


def test_an_empty_reply_is_an_error(service):
    service[0].clear()
    with pytest.raises(UserError, match=r"AAA, NA, \^GSPC"):
        load(*YAHOO)
