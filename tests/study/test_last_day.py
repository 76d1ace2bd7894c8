"""Orders on damaged last days and mixed currencies are right, or the cause is named."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import indextrack
from indextrack import UserError

from cases import BASE, write

pytestmark = pytest.mark.usefixtures("with_the_cases")
ALWAYS = "The data is stale", "The prices may be adjusted"


def orders(*overrides):
    return indextrack.make_orders(*BASE, *overrides)


def said(found):
    return " ".join(warning for warning in found.warnings if not warning.startswith(ALWAYS))


def test_good_files_get_no_other_warning():
    found = orders("cash=100000")
    assert found.table["shares"].tolist() == [1334, 499, 25, 444]
    assert not said(found) and found.left_out.empty


@pytest.mark.parametrize("weights", ["null", "w.csv"])
def test_a_stock_without_its_last_price_is_named_with_its_weight(weights):
    write("w.csv", "date,ALFA,BETA,GAMA,DELT-B\n2024-03-14,0.4,0.3,0.2,0.1\n")
    found = orders("data.prices=last_row_partial.csv", "cash=100000", f"data.weights={weights}")
    assert re.search(r"lack of a price on 2024-03-15: GAMA \((19|20)\.\d%\)", said(found))
    assert pd.read_csv("results/left_out.csv").to_numpy().tolist() == [
        ["GAMA", pytest.approx(0.2, abs=0.005), "no last price"]
    ]


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ("data.prices=last_rows_filled.csv", "unchanged: GAMA since 2024-03-05"),
        (
            "data.index=index_ends_early.csv",
            "The index ends on 2024-03-12, before the prices, which go on to 2024-03-15",
        ),
        ("holdings=holdings_kite_before_split.csv", "differ from ours: ALFA 12,000.00 against 3,000.00"),
        ("data.weights=w.csv", "data.prices lacks them: GAMA.L (0.50%). That is 0.50% of the index. The data has GAMA"),
        ("holdings=price.csv", "differ from ours: ALFA 400.00 against 300.00"),
        ("holdings=old.csv", "old.csv is of 2024-01-31, and the prices are of 2024-03-15"),
        ("holdings=new.csv", "new.csv is of 2024-03-19, and the prices only of 2024-03-15"),
    ],
)
def test_the_cause_is_named(setting, warning):
    write("w.csv", "asset,weight\nALFA,60\nBETA,39.5\nGAMA.L,0.5\n")
    write("price.csv", "Symbol,Qty,LTP\nALFA,10,40\n")
    write("old.csv", "Positions as of 01/31/2024\nSymbol,Qty\nALFA,10\n")
    write("new.csv", "date,asset,shares\n2024-03-19,ALFA,10\n")
    assert warning in said(orders(setting, "cash=100000", "methods=[equal]"))


def test_what_the_universe_and_whole_lots_leave_out_is_named():
    prices = pd.read_csv("base_prices.csv", index_col=0)
    prices.assign(GAMA=prices["GAMA"].iloc[60:]).to_csv("p.csv")
    found = orders("data.prices=p.csv", "cash=500")
    left_out = found.left_out.set_index("asset")
    assert left_out["reason"].to_dict() == {"GAMA": "windows.universe", "DELT-B": "whole lots"}
    assert left_out["weight"]["GAMA"] == pytest.approx(0.2, abs=0.03)
    assert "`windows`: GAMA (" in said(found) and "of it: DELT-B (" in said(found)


def test_a_jump_in_the_closes_alone_is_named():
    write("c.csv", Path("base_prices.csv").read_text().replace("2024-03-15,30.0", "2024-03-15,24.0"))
    assert "ALFA on 2024-03-15 (-19%)" in said(orders("data.close=c.csv", "cash=1e4", "methods=[equal]"))


def test_an_account_of_only_cash_is_no_error():
    write("h.csv", "Account Name,Symbol,Quantity,Last Price,Current Value,Currency\nSample,SWEEP**,,,$500.00,USD\n")
    assert "SWEEP** (500.00 USD)" in said(orders("holdings=h.csv", "cash=500", "methods=[equal]", "tax=italy"))


def test_a_moving_rate_does_not_hide_an_unchanged_price():
    mixed = "data.quoted_in={default:EUR,GAMA:SEK}", "data.fx=fx_pairs.csv", "data.prices=last_rows_filled.csv"
    assert "GAMA since 2024-03-05" in said(orders(*mixed, "cash=1e4", "methods=[equal]"))


@pytest.mark.parametrize("holdings", ["asset,shares\nALFA,10\n", "symbol,isin,shares\nOTHER,ALFA,10\n"])
def test_a_split_after_the_export_is_named(holdings):
    write("h.csv", holdings)
    settings = "data.prices=tiingo.csv", "windows.min_history=1", "methods=[equal]", "holdings=h.csv"
    assert "after these splits: ALFA on 2024-03-13" in said(orders(*settings))


def damaged(prices, index, rng):
    """The files with one fault in their last days, and what a message must say to have named its cause."""
    prices, index, asset, days = prices.copy(), index.copy(), str(rng.choice(prices.columns)), int(rng.integers(1, 15))
    column, last, named = prices.columns.get_loc(asset), prices.index[-1], re.escape(asset)
    match rng.integers(9):
        case 0:
            prices.iloc[-days:, column] = np.nan
            return prices, index, rf"lack of a price on {last}: {named} \(\d|{named} has no price on {last}"
        case 1:
            prices.iloc[-days:, column] = prices.iloc[-days - 1, column]
            return prices, index, f"unchanged: {named} since {prices.index[-days - 1]}"
        case 2:
            prices.iloc[-days:, column] *= rng.choice([0.01, 0.1, 1 / 3, 0.5, 2 / 3, 1.5, 7, 13, 100])
            return prices, index, f"{named} on {prices.index[-days]}"
        case 3:
            prices.iloc[-1, column] *= rng.uniform(1.25, 1.9) ** rng.choice([-1, 1])
            return prices, index, f"{named} on {last}"
        case 4:
            return prices, index.iloc[:-days], f"The index ends on {index.index[-days - 1]}.*{last}"
        case 5:
            return prices.iloc[:-days], index, f"The prices end on {prices.index[-days - 1]}.*{last}"
        case 6:
            prices.iloc[-1] = prices.iloc[-2]
            return prices, index, f"unchanged: .*{named} since {prices.index[-2]}"
        case 7:
            prices.iloc[-1] = np.nan
            return prices, index, f"The prices end on {prices.index[-2]}"
    prices.iloc[-1, column] = rng.choice([0, -1])
    return prices, index, f"{named} on {last} has"


def outcome(capsys, *overrides):
    """The orders or None, and all that the user is told."""
    try:
        found = orders("methods=[equal]", *overrides)
    except UserError as error:
        return None, str(error)
    return found, said(found) + capsys.readouterr().err


def test_damage_to_the_last_days_is_named(capsys):
    good = [pd.read_csv(f"base_{name}.csv", index_col=0) for name in ("prices", "index")]
    write("h.csv", "asset,shares\nALFA,900\nBETA,10\n")
    for seed in range(70):
        rng = np.random.default_rng(seed)
        prices, index, cause = damaged(*good, rng)
        table = prices if rng.random() < 0.5 else prices.rename_axis(columns="ticker").stack().dropna().rename("close")
        table.to_csv("p.csv"), index.to_csv("i.csv")
        account = "holdings=h.csv" if rng.random() < 0.5 else "holdings=null"
        _, told = outcome(capsys, "data.prices=p.csv", "data.index=i.csv", "cash=50000", account)
        assert re.search(cause, told), f"seed {seed}"


IN_EUROS = {"EUR": 1.0, "SEK": 0.08, "USD": 0.8, "GBP": 1.25, "GBp": 0.0125, "JPY": 0.00625}
SHARES, COSTS = np.array([900, 10, 300, 7]), np.array([9000, 900, 6000, 3500])


def in_currencies(prices, rng):
    """The same account and prices in random currencies: the settings, the currencies, and whether all is given."""
    units = rng.choice(list(IN_EUROS), len(SHARES))
    units[rng.integers(len(units))] = "EUR"
    worth = np.array([IN_EUROS[unit] for unit in units])
    local, settings = prices / worth, ["data.prices=p.csv", "holdings=h.csv"]
    of_prices, of_rates = rng.choice(["none", "column", "setting"]), rng.choice(["none", "file", "values", "data.fx"])
    rows = local.rename_axis(columns="ticker").stack().rename("close").reset_index()
    if of_prices == "column":
        rows["currency"] = np.tile(units, len(prices))
    elif of_prices == "setting":
        settings.append("data.quoted_in={" + ",".join(map("{}:{}".format, prices.columns, units)) + "}")
    rows.to_csv("p.csv", index=False)

    in_account = np.where((units == "GBp") & (rng.random() < 0.5), "GBP", units)  # many brokers count pounds
    rate = np.array([IN_EUROS[unit] for unit in in_account])
    last = prices.iloc[-1].to_numpy()
    account = {"Symbol": prices.columns, "Quantity": SHARES, "Currency": in_account, "Last Price": last / rate}
    account["Total Cost"] = COSTS / rate
    if of_rates == "file":
        account["FXRateToBase"] = rate
    elif of_rates == "values":
        account["Value in EUR"] = SHARES * last
    elif of_rates == "data.fx":
        pairs = [
            (f"EUR{name}", 1 / each) if rng.random() < 0.5 else (f"{name}EUR", each) for name, each in IN_EUROS.items()
        ]
        pd.DataFrame({name: each for name, each in pairs[1:] if name.isupper()}, prices.index).to_csv("fx.csv")
        settings += ["data.fx=fx.csv", "data.currency=EUR"]
    pd.DataFrame(account).to_csv("h.csv", index=False)
    by_the_account = of_prices == "none" and (of_rates == "values" or (of_rates == "file" and "GBp" not in in_account))
    return settings, units, of_rates == "data.fx" or by_the_account


def test_mixed_currencies_give_the_right_orders_or_are_named(capsys):
    prices = pd.read_csv("base_prices.csv", index_col=0)
    pd.DataFrame({"asset": prices.columns, "shares": SHARES, "total_cost": COSTS}).to_csv("euros.csv", index=False)
    money = "cash=5000", "tax=italy", "costs=proportional"
    right, outcomes = outcome(capsys, "holdings=euros.csv", *money)[0], set()
    for seed in range(60):
        settings, units, is_given = in_currencies(prices, np.random.default_rng(seed))
        found, told = outcome(capsys, *settings, *money)
        outcomes.add(found is None)
        if found is None:
            assert not is_given and "data.fx" in told and all(unit.upper() in told for unit in units), f"seed {seed}"
        else:
            pd.testing.assert_frame_equal(found.table[right.table.columns], right.table, obj=f"seed {seed}")
            assert (found.tax, found.cash, found.currency) == pytest.approx((right.tax, right.cash, "EUR"))
            assert "differ" not in told, f"seed {seed}"
    assert outcomes == {True, False} and right.tax > 0
