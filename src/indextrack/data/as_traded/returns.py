"""The returns and the entitlements that prices as traded and their actions make."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.arrays import Dates, Floats
from indextrack.data import quotes
from indextrack.data.as_traded import checks, placing
from indextrack.data.checks import about_large_payouts
from indextrack.data.lists.actions import CAPITAL, DIVIDEND, MERGER, PAYOUT, SPLIT
from indextrack.data.lists.constituents import Rows
from indextrack.data.quotes import Quotes
from indextrack.data.reading import tickers, vendors
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError
from indextrack.market.actions import LARGE_PAYOUT, Actions, Entitlements
from indextrack.market.implied import priced_before, priced_from
from indextrack.market.market import Market

_TITLES = {"traded": "the prices", "adjusted": "the prices and actions", "price_return": "the prices without dividends"}


class AsTraded(NamedTuple):
    """The stocks' returns, with dividends and without, and the entitlements by the columns of `assets`."""

    returns: list[Quotes]
    assets: tuple[str, ...]
    entitlements: Entitlements

    def on_market(self, market: Market) -> Market:
        """The market with the entitlements, each on the first of its days from then on that has a price."""
        found = self.entitlements
        found = found.within(found.days, tickers.places(market.assets, self.assets), len(self.assets))
        market = _with_mergers(market, found.only(found.merges & (found.days <= market.dates[-1])))
        rows = priced_from(market.prices, np.searchsorted(market.dates, found.days), found.columns)
        kept = (rows < len(market)) & (priced_before(market.prices, rows, found.columns) >= 0)
        found = replace(found.only(kept), days=market.dates[rows[kept]])
        found = found.only(np.argsort(found.days, kind="stable"))
        stated = Actions(found.days, found.columns, found.splits, found.dividends)
        return replace(market, entitlements=found, actions=stated)


def with_actions(stocks: list[Table], actions: Rows, has_dividends: bool | None) -> AsTraded:
    """`stocks` are the tables of data.prices and of any data.close, of which the last has the prices as traded."""
    table = stocks[-1]
    prices = _closes(table, has_dividends if len(stocks) == 1 else None)
    rows, warnings = placing.placed(actions, table, prices)
    warnings += [*actions.warnings, *checks.lacking(rows, stocks, prices)]
    sizes = (rows["value"] * rows["shares"] / rows["last"]).where(rows["kind"] == PAYOUT)
    rows["kind"] = rows["kind"].mask(sizes > LARGE_PAYOUT, CAPITAL).replace(PAYOUT, DIVIDEND)
    large, cases = sizes[sizes > LARGE_PAYOUT].sort_values(ascending=False), placing.cases(rows)
    warnings += about_large_payouts([f"{cases[at]} ({size:.0%})" for at, size in large.items()])

    is_merger, at = rows["kind"] == MERGER, (rows["row"].to_numpy(), rows["column"].to_numpy())
    prices[at[0][is_merger], at[1][is_merger]] = (rows["value"] + rows["received"])[is_merger]
    paid = rows["shares"] * (rows["value"] + rows["received"]) * ~is_merger
    rows["worth"] = prices[at] * rows["shares"].groupby(list(at)).transform("last")
    rows["worth"] += paid.groupby(list(at)).transform("sum")
    income = (paid * (rows["kind"] == DIVIDEND)).groupby(list(at)).transform("sum")
    warnings += checks.contradictions(rows, prices)

    panels = {"traded": prices}
    for name, earned in (("price_return", rows["worth"] - income), ("adjusted", rows["worth"])):
        steps = np.ones(prices.shape)
        steps[at] = earned / prices[at]
        panels[name] = prices * steps.cumprod(axis=0)
    made = _table_of(stocks, panels, warnings)
    returns = [Quotes(made, "adjusted", True, chained=True), Quotes(made, "price_return", False, chained=True)]
    return AsTraded(returns if income.any() else returns[1:], table.assets, _entitlements(rows, table.dates))


def _closes(table: Table, has_dividends: bool | None) -> Floats:
    if table.vendor is vendors.CRSP:
        raise UserError(f"{table.place} is CRSP's, whose returns have all actions already; remove data.actions.")
    field = next((name for name in ("traded", "close", "value") if name in table.fields), None)
    if field is None or Quotes(table, table.choose(field), False).kind != "prices":
        raise UserError(f"With data.actions, {table.place} must have prices as traded, not returns or adjusted prices.")
    if field != "traded" and any(
        each.dividends for each in quotes.on_hand(table, has_dividends) if each.field == field
    ):
        raise UserError(
            f"With data.actions, {table.place} must have prices as traded, but they seem to include dividends. Give "
            "the closes; or if these are as traded, set 'data.has_dividends={prices:false}'."
        )
    return Quotes(table, field, False).values()


def _table_of(stocks: list[Table], panels: dict[str, Floats], warnings: list[str]) -> Table:
    """A table of these panels, with the volume and the caps of the stocks' own."""
    table = stocks[-1]
    columns, lines = np.arange(len(table.assets)), np.zeros(1, int)
    fields = {
        name: [Entries(table.place, _TITLES[name], list(table.assets), columns, table.dates[:, None], lines, panel)]
        for name, panel in panels.items()
    }
    for each in stocks:
        fields |= {name: each.fields[name] for name in ("volume", "cap", "fx") if name in each.fields}
    warnings = [*(warning for each in stocks for warning in each.warnings), *warnings]
    return replace(table, fields=fields, reading=replace(table.reading, values="prices"), warnings=warnings, events=[])


def _entitlements(rows: pd.DataFrame, dates: Dates) -> Entitlements:
    kind, value, heirs = rows["kind"].to_numpy(), rows["value"].to_numpy(float), rows["heir"].to_numpy(int)
    return Entitlements.of(
        dates[rows["row"].to_numpy(int)],
        rows["column"].to_numpy(int),
        splits=np.where(kind == SPLIT, rows["ratio"], 1.0),
        dividends=value * (kind == DIVIDEND),
        capital=value * (kind != DIVIDEND),
        received=rows["received"].to_numpy(float),
        children=heirs,
        ratios=rows["ratio"].to_numpy(float) * (heirs >= 0),
        merges=kind == MERGER,
    )


def _with_mergers(market: Market, mergers: Entitlements) -> Market:
    """With the merged stocks delisted. One whose day the index lacks gets its last price on the next."""
    if not len(mergers.days):
        return market
    delisted, prices, adjusted = np.zeros(market.prices.shape, bool), market.prices.copy(), market.adjusted.copy()
    delisted[:, mergers.columns] = market.dates[:, None] >= mergers.days
    rows = np.searchsorted(market.dates, mergers.days)
    before = priced_before(prices, rows, mergers.columns)
    moved = np.isnan(prices[rows, mergers.columns]) & (before >= 0)
    at, earlier = (rows[moved], mergers.columns[moved]), (before[moved], mergers.columns[moved])
    prices[at] = (mergers.capital + mergers.received)[moved]
    adjusted[at] = adjusted[earlier] * prices[at] / prices[earlier]
    return replace(market, prices=prices, adjusted=adjusted, delisted=delisted)
