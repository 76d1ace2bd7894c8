"""An account laid on a market: in one currency, at our prices, and checked against its broker's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.arrays import Ints
from indextrack.data.conversion import Exchange
from indextrack.data.lists import hints
from indextrack.data.lists.account_currencies import APART, in_one_currency
from indextrack.data.lists.holdings import Holdings
from indextrack.data.reading import tickers
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.market.market import Market
from indextrack.messages import listed

_LEAST_COST, _MOST_COST = 0.02, 10  # as multiples of the value
_OLD_DAYS = 7
_LISTED = 20


class Valued(NamedTuple):
    """An account on a market.

    Attributes:
        market: The market, with its prices converted if only the account showed that they are in several currencies.
        held: The positions by their column of the market: `asset`, `shares`, `price`, `value`, `value_in_file` and
            `total_cost`, all in the market's currency.
        lots: Their lots, as in `Holdings.lots`, with the market's `asset` and `column`, converted at a `rate`.
        warnings: What to read before trading.
    """

    market: Market
    held: pd.DataFrame
    lots: pd.DataFrame
    warnings: list[str]


def on_market(holdings: Holdings, market: Market, exchange: Exchange, taxed: bool) -> Valued:
    """Refuses a holding that has no last price, and currencies between which there is no rate."""
    columns, warnings = _columns(holdings, market)
    rows = holdings.positions.assign(column=columns, asset=[market.assets[column] for column in columns])
    rows["value"] = rows["value"].fillna(rows["price"] * rows["shares"])
    market, rates, about_currencies = in_one_currency(holdings, rows, market, exchange, taxed)
    warnings += about_currencies
    rows[["total_cost", "price", "value"]] = rows[["total_cost", "price", "value"]].mul(rates, axis=0)
    held = rows.groupby("column")[["shares", "total_cost", "value"]].sum(skipna=False)
    held = held.rename(columns={"value": "value_in_file"})
    held.insert(0, "asset", [market.assets[column] for column in held.index])
    held["price"] = market.prices[-1, held.index.to_numpy(int)]
    held["value"] = held["shares"] * held["price"]
    warnings += _about_differences(holdings.place, held, rows.groupby("column")["price"].max())
    warnings += _about_costs(holdings.place, held) if taxed else []
    of_positions = pd.DataFrame({"column": columns, "name": rows["asset"], "rate": rates})
    lots = holdings.lots.join(of_positions.set_axis(holdings.positions["asset"]), on="asset")
    lots = lots.assign(asset=lots.pop("name"), total_cost=lots["total_cost"] * lots["rate"])
    warnings += _about_lots(holdings.place, held, lots) if taxed else []
    return Valued(market, held, lots, [*holdings.warnings, *warnings, *_about_its_day(holdings, columns, market)])


def _columns(holdings: Holdings, market: Market) -> tuple[Ints, list[str]]:
    """Each position's column, by its ticker or else its ISIN; and warnings."""
    positions, names = holdings.positions, holdings.positions["asset"].tolist()
    columns = tickers.places(names, market.assets)
    columns[[name == "Cash" for name in names]] = -1  # not the ticker CASH
    columns = np.where(columns < 0, tickers.places(positions["identifier"].tolist(), market.assets), columns)
    prices = np.append(market.prices[-1], np.nan)[columns]  # an unknown asset's place is -1, the NaN
    for row in np.flatnonzero(~(prices > 0))[:1]:
        raise UserError(
            f"{holdings.place}, line {positions['line'][row]}: {names[row]} has no price on {market.dates[-1]}, the "
            f"last day of the data; {_remedy(holdings, names[row], columns, row, market)}."
        )
    return columns, tickers.respelt(names, market.assets, holdings.place)


def _remedy(holdings: Holdings, name: str, columns: Ints, row: int, market: Market) -> str:
    if columns[row] >= 0:
        priced = market.dates[market.prices[:, columns[row]] > 0]
        since = f"its last is of {priced[-1]}. Add" if len(priced) else "add"
        return f"{since} the price to the data, or take the holding out"
    if (columns < 0).all() and (column := hints.of_assets(holdings.sheet, market.assets)):
        return f"if the assets are in the column {column}, set {holdings.sheet.reading.setting('asset_column', column)}"
    if "cash" in name.lower():
        return "give it as cash=N instead"
    if near := spelling.near(name, market.assets):
        return f"if it is {' or '.join(near)}, spell it so"
    return "add it to the data, or take it out"


def _about_differences(place: str, held: pd.DataFrame, prices: pd.Series) -> list[str]:
    """A price may be in pence beside a value in pounds, so only the values can show a hundredfold difference."""
    in_value = (held["value"] - held["value_in_file"]).abs() > APART * held["value"]
    ratio = prices / held["price"]
    in_price = ~in_value & ((ratio - 1).abs() > APART) & ((ratio / 100 - 1).abs() > APART)
    warnings = []
    for noun, apart, theirs, ours in (
        ("Values", in_value, held["value_in_file"], held["value"]),
        ("Prices", in_price, prices, held["price"]),
    ):
        cases = [f"{held['asset'][at]} {theirs[at]:,.2f} against {ours[at]:,.2f}" for at in held.index[apart]]
        if cases:
            warnings.append(
                f"{noun} in {place} differ from ours: {listed(cases, _LISTED)}. Before you trade, check that both are "
                "today's, after the same splits, in the same currency and unit, and of the same securities."
            )
    return warnings


def _about_costs(place: str, held: pd.DataFrame) -> list[str]:
    """Warnings of costs that are missing, or so far from the value that their unit may have been misread."""
    if len(held) and held["total_cost"].isna().all():
        return [f"{place} has no column average_cost or total_cost, so no tax was set aside."]
    warnings, ratio = [], held["total_cost"] / held["value"]
    if unknown := held.loc[ratio.isna(), "asset"].tolist():
        warnings.append(f"{place} gives no cost for {listed(unknown, _LISTED)}, so no tax was set aside for them.")
    odd = held[(ratio > _MOST_COST) | ratio.between(0, _LEAST_COST, inclusive="neither")]
    if cases := [f"{row.asset} {row.total_cost:,.2f} for {row.value:,.2f}" for row in odd.itertuples()]:
        warnings.append(
            f"Costs in {place} are far from today's values: {listed(cases, _LISTED)}. The tax depends on them; check "
            "their currency, and whether they are of a share or of the position."
        )
    return warnings


def _about_lots(place: str, held: pd.DataFrame, lots: pd.DataFrame) -> list[str]:
    """A warning of lots without a cost, under a position that has one."""
    lacking = lots.loc[lots["total_cost"].isna() & lots["column"].map(held["total_cost"]).notna(), "asset"]
    if lacking.empty:
        return []
    return [f"{place} gives no cost for lots of {listed(lacking.unique().tolist(), _LISTED)}, which count as no gain."]


def _about_its_day(holdings: Holdings, columns: Ints, market: Market) -> list[str]:
    """Warnings of an account that is older or newer than the prices, or may be from before a stated split."""
    place, day, last, warnings = holdings.place, holdings.day, market.dates[-1], []
    if day < last - _OLD_DAYS:
        warnings.append(f"{place} is of {day}, and the prices are of {last}; export it again if you have traded since.")
    elif not np.isnat(day) and np.busday_count(last + 1, day) > 0:
        warnings.append(f"{place} is of {day}, and the prices only of {last}; update them before trading.")
    if (actions := market.actions) is not None:
        is_held = np.isin(actions.columns, columns)
        since = actions.days > (last - _OLD_DAYS if np.isnat(day) else day)
        recent = np.flatnonzero(is_held & since & (actions.splits != 1))
        if cases := [f"{market.assets[actions.columns[each]]} on {actions.days[each]}" for each in recent]:
            warnings.append(f"Check that {place} counts the shares after these splits: {listed(cases, _LISTED)}.")
    return warnings
