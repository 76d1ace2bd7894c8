"""Advice to an account: its expected tracking error, the cost of missing prices, and deciding on each deposit."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import indextrack
from indextrack.methods.adaptive.policy import AdaptivePolicy
from indextrack.methods.convex.published import gaps_when_held

from datasets import markets, parser
from harness import run_chosen
from tables import bp
from walk import load, walk

YEARS, MONTHS, NAMES = range(2019, 2024), (3, 6, 9, 12), 30
COVERS, COVER_YEARS = (0.5, 0.8, 0.9, 0.95), (2020, 2021, 2022)
WEALTH = 1e9  # so that whole shares do not matter


def sp500(folder):
    """The market of the closes, and the index's weights by date and asset."""
    data = [*markets(folder)["sp500"], f"data.prices={folder}/sp500/close.parquet", "data.has_dividends={prices:false}"]
    weights = pd.read_parquet(folder / "sp500/weights.parquet").assign(date=lambda table: pd.to_datetime(table["date"]))
    return load(*data), weights.pivot_table("weight", "date", "asset", "sum")


def row_of(market, date):
    return int(np.searchsorted(market.dates, np.datetime64(date.date()), side="right")) - 1


def tracking_error(market, weights):
    """That of shares which are bought in these weights on the first day, and held."""
    return np.std(gaps_when_held(market, weights), ddof=1) * np.sqrt(market.periods_per_year)


def printed_and_true(market, row, weights, *overrides):
    """The error that `orders` prints for these weights, or for its own from cash, and that of the next quarter."""
    today = market.take(slice(row + 1))
    with tempfile.TemporaryDirectory() as folder:
        settings = "windows.universe=members", "costs=none", "method.adaptive.urgency=1", f"out={folder}", *overrides
        if weights is None:
            orders = indextrack.make_orders(*settings, f"cash={WEALTH}", market=today)
            weights = orders.table.set_index("asset")["weight"].reindex(market.assets, fill_value=0).to_numpy()
            printed = orders.error_after
        else:
            shares = pd.Series(
                WEALTH * weights / today.prices[-1], pd.Index(market.assets, name="asset"), name="shares"
            )
            shares[weights > 0].to_csv(path := Path(folder, "holdings.csv"))
            printed = indextrack.make_orders(*settings, f"holdings={path}", market=today).error_before
    quarter = market.take(slice(row, row + market.rows(63) + 1))
    return printed, tracking_error(quarter, weights)


def printed_error(options):
    """S&P 500, each quarter: the expected tracking error and the one that followed, in basis points a year"""
    market, published = sp500(options.data)
    found = {}
    month_ends = published.index.to_series().groupby([published.index.year, published.index.month]).max()
    for date in month_ends.loc[list(YEARS), list(MONTHS)]:
        row = row_of(market, date)
        weights = published.loc[date].reindex(market.assets).fillna(0).to_numpy() * np.isfinite(market.prices[row])
        largest = weights * (weights >= np.sort(weights)[-NAMES])
        accounts = {
            "the index's own weights": (weights / weights.sum(),),
            f"its {NAMES} largest names": (largest / largest.sum(),),
            f"`adaptive`'s {NAMES} names": (None, f"limits.max_assets={NAMES}"),
            "`adaptive`'s weights, with no limit": (None,),
        }
        for name, account in accounts.items():
            found.setdefault(name, []).append(printed_and_true(market, row, *account))
    for name, pairs in found.items():
        printed, true = np.array(pairs).T
        ratios = printed / true
        yield {
            "account": name,
            "expected": bp(np.median(printed)),
            "next quarter": bp(np.median(true)),
            "their ratio": f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})",
            "off by a factor of": f"{np.median(np.maximum(ratios, 1 / ratios)):.2f}",
        }


def held_for_a_year(market, row, weights, share, has_index):
    """The next year's tracking error of orders that had prices for only the largest stocks, up to this share."""
    weights = weights.dropna().sort_values(ascending=False) / weights.sum()
    prices, index = market.take(slice(row + 1)).to_frames()
    priced = weights[weights.index.isin(prices.iloc[-1].dropna().index)]
    priced = priced[priced.cumsum() - priced < share]
    # Without the index, a low cover is refused. Scaling up the priced stocks gives the orders that it would make.
    listed = (weights if has_index else priced / priced.sum()).to_frame("weight").assign(date=prices.index[-1])
    files = {"prices": prices[priced.index], "weights": listed} | ({"index": index} if has_index else {})
    with tempfile.TemporaryDirectory() as folder:
        settings = ["data=files", "windows.universe=members", "costs=none", f"cash={WEALTH}", f"out={folder}/out"]
        for role, table in files.items():
            table.to_csv(f"{folder}/{role}.csv")
            settings.append(f"data.{role}={folder}/{role}.csv")
        bought = indextrack.make_orders(*settings).table.set_index("asset")["weight"]
    year = market.take(slice(row, row + market.rows(252) + 1))
    return tracking_error(year, bought.reindex(market.assets, fill_value=0).to_numpy())


def cover(options):
    """S&P 500, with prices for only a part of the published weights: the tracking error in basis points a year"""
    market, published = sp500(options.data)
    dates = [published.loc[str(year)].index[-1] for year in COVER_YEARS]
    for name, has_index in (("without `data.index`", False), ("with it", True)):
        row = {"cover": name}
        for share in COVERS:
            errors = [
                held_for_a_year(market, row_of(market, day), published.loc[day], share, has_index) for day in dates
            ]
            row[f"{share:.0%}"] = bp(np.mean(errors))
        yield row


def deposits(options):
    """preset=account on the Dow, 2012-2021, with 2,000 paid in each month; costs and score in basis points a year"""
    data = markets(options.data)["djia"]
    market = load(*data)
    with tempfile.TemporaryDirectory() as folder:
        flows = pd.DataFrame({"date": pd.date_range("2012-02-01", "2021-12-01", freq="MS"), "amount": 2000})
        flows.to_csv(path := Path(folder, "flows.csv"), index=False)
        settings = *data, "preset=account", "windows.first=2012", f"fund.flows={path}"
        for decides in (True, False):
            with mock.patch.object(AdaptivePolicy, "decides_on_flows", decides):
                rows = walk(market, "adaptive", *settings)
            opening_wealth = rows["wealth"].shift(fill_value=1e5)
            yield {
                "deposits": "decided on" if decides else "spread, unless a decision is due",
                "fees in money": f"{rows['cost'] @ opening_wealth:,.0f}",
                "tax in money": f"{rows['tax'] @ opening_wealth:,.0f}",
                "tracking error": bp(rows["tracking_error"].mean()),
                "score": f"{rows['score'].mean():.1f}",
            }


PARTS = [printed_error, cover, deposits]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
