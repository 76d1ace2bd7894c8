"""Prices as traded and the actions in `data.actions`, checked against each other and made into returns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.arrays import Dates, Floats
from indextrack.data.checks import CONTRADICTED
from indextrack.data.lists.actions import CAPITAL, DIVIDEND, MERGER, PAYOUT, SPIN_OFF, SPLIT
from indextrack.data.lists.constituents import Rows
from indextrack.data.quotes import Quotes
from indextrack.data.reading import currencies, tickers, vendors
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.market.actions import LARGE_PAYOUT, Actions, Entitlements
from indextrack.market.implied import priced_before, priced_from
from indextrack.market.market import Market
from indextrack.messages import listed

_IN_TURN = [SPLIT, DIVIDEND, PAYOUT, CAPITAL, SPIN_OFF, MERGER]
# In logarithms: an action that is large enough to show, and the moves that it may leave over a day.
_TELLING, _ODD_MOVE, _WILD_MOVE, _IMPOSSIBLE_MOVE = 0.1, 0.15, 0.3, 1.1
_MOVE_A_DAY = 0.03  # added to those with the root of the further days between two prices
_RARE = 0.001  # of the rows; a vendor's long history has a few reorganisations that it books in part
_LISTED = 20


class AsTraded(NamedTuple):
    """The stocks' returns, with dividends and without, and the entitlements by the columns of `assets`."""

    returns: list[Quotes]
    assets: tuple[str, ...]
    entitlements: Entitlements

    def on_market(self, market: Market) -> Market:
        """The market with the entitlements, each on the first of its days from then on that has a price."""
        assets, found = self.assets, self.entitlements
        found = found.within(found.days, tickers.places(market.assets, assets), len(assets))
        rows = priced_from(market.prices, np.searchsorted(market.dates, found.days), found.columns)
        # A merger's own row may be no day of the market, and then no later one has a price.
        rows = np.where(found.merges, np.searchsorted(market.dates, found.days), rows)
        kept = (rows < len(market)) & (priced_before(market.prices, rows, found.columns) >= 0)
        found = replace(found.only(kept), days=market.dates[rows[kept]])
        found = found.only(np.argsort(found.days, kind="stable"))
        mergers, delisted = found.only(found.merges), None
        if len(mergers.days):
            delisted = np.zeros(market.prices.shape, bool)
            delisted[:, mergers.columns] = market.dates[:, None] >= mergers.days
        stated = Actions(found.days, found.columns, found.splits, found.dividends)
        return replace(market, entitlements=found, actions=stated, delisted=delisted)


def with_actions(stocks: list[Table], actions: Rows) -> AsTraded:
    """`stocks` are the tables of data.prices and of any data.close, of which the last has the prices as traded."""
    table = stocks[-1]
    prices, warnings = _closes(table), list(actions.warnings)
    rows = _on_prices(actions, table, prices, warnings)
    _value_shares(rows, table, prices, warnings)
    is_large = (rows["kind"] == PAYOUT) & (rows["value"] * rows["shares"] > LARGE_PAYOUT * rows["last"])
    if is_large.any():
        warnings.append(about_large_payouts(_cases(rows[is_large], rows["value"] * rows["shares"] / rows["last"])))
    rows["kind"] = rows["kind"].mask(rows["kind"] == PAYOUT, np.where(is_large, CAPITAL, DIVIDEND))

    mergers = rows[rows["kind"] == MERGER]
    prices[mergers["row"], mergers["column"]] = mergers["value"] + mergers["received"]
    paid = rows["shares"] * (rows["value"] + rows["received"]) * (rows["kind"] != MERGER)
    cells = rows.assign(paid=paid, income=paid * (rows["kind"] == DIVIDEND)).groupby(["row", "column"])
    cells = cells.agg({"shares": "last", "paid": "sum", "income": "sum", "last": "first", "gap": "first"})
    at = cells.index.get_level_values("row"), cells.index.get_level_values("column")
    worth = prices[at] * cells["shares"] + cells["paid"]
    warnings += _contradictions(rows, np.log(worth / cells["last"]), np.log(prices[at] / cells["last"]), cells["gap"])

    fields = {"traded": prices}
    for name, earned in (("price_return", worth - cells["income"]), ("adjusted", worth)):
        steps = np.ones(prices.shape)
        steps[at] = earned / prices[at]
        fields[name] = prices * steps.cumprod(axis=0)
    made = _table_of(stocks, fields, warnings)
    returns = [Quotes(made, "adjusted", True, chained=True), Quotes(made, "price_return", False, chained=True)]
    return AsTraded(returns if cells["income"].any() else returns[1:], table.assets, _entitlements(rows, table.dates))


def about_large_payouts(cases: list[str]) -> str:
    return (
        f"Payouts above {LARGE_PAYOUT:.0%} of the price, whose kind is not given, lower the basis and are not taxed "
        f"as dividends: {listed(cases, _LISTED)}. A column `kind` in data.actions says what they are."
    )


def _closes(table: Table) -> Floats:
    field = next((name for name in ("traded", "close", "value") if name in table.fields), None)
    if table.vendor is vendors.CRSP:
        raise UserError(f"{table.place} is CRSP's, whose returns have all actions already; remove data.actions.")
    if field is None or Quotes(table, table.choose(field), False).kind() != "prices":
        raise UserError(
            f"With data.actions, {table.place} must have prices as traded, and not returns or adjusted ones."
        )
    return Quotes(table, field, False).values()


def _on_prices(actions: Rows, table: Table, prices: Floats, warnings: list[str]) -> pd.DataFrame:
    """The actions that fall between two prices, or end a stock, in turn.

    Each gets its `row` and `column`, the `last` price before it and the days since, and the `shares` that the splits
    so far have made of a share of then.
    """
    rows, names = actions.table.copy(), actions.table["asset"].tolist()
    rows["column"] = tickers.places(names, table.assets)
    if unknown := rows.loc[rows["column"] < 0, "asset"].unique().tolist():
        if (rows["column"] < 0).all():
            raise UserError(f"{actions.place} shares no asset with data.prices; check its names.")
        without = [asset for asset in table.assets if asset not in set(names)]
        warnings.append(
            f"The actions of {listed(unknown, 10)} were left out, since data.prices lacks them."
            + spelling.perhaps(unknown, without)
        )
    warnings += tickers.respelt(names, table.assets, actions.place)
    rows = rows[rows["column"] >= 0].assign(turn=rows["kind"].map(_IN_TURN.index)).sort_values(["date", "turn"])
    columns, dated = rows["column"].to_numpy(), np.searchsorted(table.dates, rows["date"].to_numpy("M8[D]"))
    is_merger = (rows["kind"] == MERGER).to_numpy()
    for row in rows[
        is_merger & (priced_from(prices, np.minimum(dated + 1, len(prices)), columns) < len(prices))
    ].itertuples():
        raise UserError(
            f"{row.place}: {row.asset} has prices after its merger on {row.date:%Y-%m-%d}; date it on the day after "
            "its last price, or remove those."
        )
    ends = np.full(prices.shape[1], len(prices))
    ends[columns[is_merger]] = dated[is_merger]
    rows["row"] = np.where(
        dated <= ends[columns], np.minimum(priced_from(prices, dated, columns), ends[columns]), len(prices)
    )
    before = priced_before(prices, rows["row"].to_numpy(), columns)
    rows["last"] = prices[before, columns]
    rows["gap"] = np.busday_count(table.dates[before], table.dates[rows["row"].clip(upper=len(prices) - 1)])
    rows = rows[(before >= 0) & (rows["row"] < len(prices))].copy()
    rows["shares"] = rows["ratio"].where(rows["kind"] == SPLIT, 1.0).groupby([rows["row"], rows["column"]]).cumprod()
    rows["value"] /= [currencies.per_major(unit) for unit in _units(rows, table)]
    return rows


def _units(rows: pd.DataFrame, table: Table) -> list[str]:
    """The unit of each action's value: its own, or else that of its stock's prices."""
    units = []
    for place, column, own in zip(rows["place"], rows["column"], rows["currency"], strict=True):
        quoted = table.units.get(table.assets[column], "")
        is_code = currencies.is_code(currencies.major(own)) and currencies.is_code(currencies.major(quoted))
        if is_code and currencies.major(own) != currencies.major(quoted):
            raise UserError(f"{place}: the value is in {own}, and the prices are in {quoted}; give it in {quoted}.")
        units.append(own if own and quoted else quoted)
    return units


def _value_shares(rows: pd.DataFrame, table: Table, prices: Floats, warnings: list[str]) -> None:
    """Add the column of each `heir` that has a price, and the worth `received` in its shares. `value` is then cash."""
    heirs = tickers.places(rows["child"].tolist(), table.assets)
    price = np.where(heirs >= 0, prices[rows["row"], heirs], np.nan)
    is_spin_off, is_priced = rows["kind"] == SPIN_OFF, ~np.isnan(price)
    rows["ratio"] = rows["ratio"].mask(is_spin_off & is_priced & (rows["ratio"] == 0), rows["value"] / price)
    is_priced &= rows["ratio"] > 0
    worth, currency = rows["ratio"] * price, [currencies.major(table.units.get(each, "")) for each in table.assets]
    for row in rows.assign(heir=heirs, worth=worth)[is_priced].itertuples():
        if currency[row.heir] != currency[row.column]:
            raise UserError(f"{row.place}: {row.child} trades in another currency than {row.asset}; give only a value.")
        if row.kind == SPIN_OFF and row.value and abs(np.log(row.worth / row.value)) > _WILD_MOVE:
            raise UserError(
                f"{row.place}: {row.ratio:g} shares of {row.child} are worth {row.worth:,.2f}, and not "
                f"{row.value:,.2f}. The ratio and the value are both for one share of {row.asset}."
            )
    for row in rows[is_spin_off & ~is_priced & (rows["value"] == 0)].itertuples():
        raise UserError(
            f"{row.place}: {row.child} has no price on that day; give its worth for one share as the value."
        )
    at_last_price = (rows["kind"] == MERGER) & ~is_priced & (rows["ratio"] > 0)
    otherwise = (
        rows["value"] * is_spin_off + (rows["last"] / rows["shares"] - rows["value"]).clip(lower=0) * at_last_price
    )
    rows["heir"], rows["received"] = np.where(is_priced, heirs, -1), worth.where(is_priced, otherwise)
    rows["value"] *= ~is_spin_off
    if cases := _cases(rows[~is_priced & (rows["received"] > 0)]):
        warnings.append(
            f"The shares that these actions give have no price, and count as sold at once: {listed(cases)}."
        )


def _contradictions(rows: pd.DataFrame, returns: pd.Series, moves: pd.Series, gaps: pd.Series) -> list[str]:
    """Refuse actions that leave a large return which the price's own move lacks. A rare doubtful one is only named."""
    slack = _MOVE_A_DAY * np.sqrt((gaps - 1).clip(lower=0))
    size, is_telling = returns.abs() - slack, (returns - moves).abs() > _TELLING
    cells = pd.DataFrame(
        {
            "result": returns,
            "move": moves,
            "is_unshown": (size > _ODD_MOVE) & (returns.abs() > moves.abs() + _TELLING / 2) & is_telling,
            "is_wild": (size > _WILD_MOVE) & is_telling,
        }
    )
    wrong = rows.join(cells[cells["is_unshown"] | cells["is_wild"]], ["row", "column"], "inner")
    wrong = wrong[wrong["kind"] != MERGER]
    weight = np.log(
        wrong["ratio"].where(wrong["kind"] == SPLIT, 1 + (wrong["value"] + wrong["received"]) / wrong["last"])
    )
    wrong = (
        wrong.iloc[np.argsort(-weight.abs().to_numpy(), kind="stable")].drop_duplicates(["row", "column"]).sort_index()
    )
    is_sure = ((wrong["kind"] == SPLIT) & (wrong["ratio"] > 1) & wrong["is_unshown"]) | (
        wrong["result"].abs() > _IMPOSSIBLE_MOVE
    )
    for row in wrong[is_sure | (len(wrong) > _RARE * len(rows))].itertuples():
        raise UserError(
            f"{row.place}: the {row.kind} of {row.asset} on {row.date:%Y-%m-%d} contradicts the prices. They move by "
            f"{np.expm1(row.move):+.0%}, which would make a return of {np.expm1(row.result):+.0%}. Check its date and "
            "its size, and that data.prices are as traded, and not adjusted."
        )
    for row in rows.join(returns.rename("result"), ["row", "column"])[rows["kind"] == MERGER].itertuples():
        if abs(row.result) > _WILD_MOVE + slack[row.row, row.column]:
            raise UserError(
                f"{row.place}: the merger gives {row.value + row.received:,.2f} for a share of {row.asset}, which "
                f"contradicts its last price of {row.last:,.2f}. Check the ratio, and that the value is the cash."
            )
    cases = [f"{row.place} ({row.asset}, a return of {np.expm1(row.result):+.0%})" for row in wrong.itertuples()]
    return [f"{CONTRADICTED}: {listed(cases, _LISTED)}."] if cases else []


def _cases(rows: pd.DataFrame, sizes: pd.Series | None = None) -> list[str]:
    """The rows in words; with their sizes, the largest first."""
    cases = rows["asset"] + " on " + rows["date"].dt.strftime("%Y-%m-%d")
    if sizes is None:
        return cases.tolist()
    return [f"{cases[at]} ({size:.0%})" for at, size in sizes[rows.index].sort_values(ascending=False).items()]


def _table_of(stocks: list[Table], panels: dict[str, Floats], warnings: list[str]) -> Table:
    """A table of these panels, with the volume and the caps of the stocks' own."""
    table = stocks[-1]
    columns, lines = np.arange(len(table.assets)), np.zeros(1, int)
    titles = {
        "traded": "the prices",
        "adjusted": "the prices and all actions",
        "price_return": "the prices without dividends",
    }
    fields = {
        name: [Entries(table.place, titles[name], list(table.assets), columns, table.dates[:, None], lines, panel)]
        for name, panel in panels.items()
    }
    fields |= {name: each.fields[name] for each in stocks for name in ("volume", "cap", "fx") if name in each.fields}
    warnings = [*(warning for each in stocks for warning in each.warnings), *warnings]
    return replace(table, fields=fields, reading=replace(table.reading, values="prices"), warnings=warnings, events=[])


def _entitlements(rows: pd.DataFrame, dates: Dates) -> Entitlements:
    kind, value = rows["kind"].to_numpy(), rows["value"].to_numpy(float)
    return Entitlements.of(
        dates[rows["row"]],
        rows["column"].to_numpy(int),
        splits=np.where(kind == SPLIT, rows["ratio"], 1.0),
        dividends=value * (kind == DIVIDEND),
        capital=value * (kind != DIVIDEND),
        received=rows["received"].to_numpy(float),
        children=rows["heir"].to_numpy(int),
        ratios=rows["ratio"].to_numpy(float) * (rows["heir"].to_numpy() >= 0),
        merges=kind == MERGER,
    )
