"""A file of holdings: a row per asset, with its shares and perhaps what they cost."""

from pathlib import Path

import numpy as np

from indextrack.arrays import Floats
from indextrack.data.reading import lists, vendors
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.market.market import Market

_SHARES = ("shares", "quantity", "qty", "units", "position")
_COST_PER_SHARE = (
    "averagecost",
    "avgcost",
    "averagecostbasis",
    "costbasispershare",
    "costpershare",
    "unitcost",
    "costprice",
)
_TOTAL_COST = ("totalcost", "costbasistotal", "totalcostbasis", "bookcost", "bookvalue")
_AMBIGUOUS_COST = ("costbasis", "basis", "cost")


def read_holdings(path: Path, reading: Reading, market: Market, taxed: bool) -> tuple[Floats, Floats | None, list[str]]:
    """The shares of each of the market's assets, their total cost if `taxed` and given, and warnings."""
    sheet, names = lists.read_list(path, reading)
    column = lists.value_column(sheet, _SHARES)
    if not reading.column and vendors.plain(sheet.names[column]) not in _SHARES:
        raise UserError(f"{sheet.place} has {sheet.names[column]} beside the assets; it needs a column `shares`.")
    shares = lists.amounts(sheet, column)
    places = lists.places(names, market.assets)
    held = shares > 0
    priced = np.append(market.prices[-1], np.nan)[places] > 0  # an unknown asset's place is -1, the NaN
    unpriced = held & ~priced
    if unpriced.any():
        row = unpriced.argmax()
        remedy = "give it as cash=N instead" if "cash" in names[row].lower() else "add it to the data, or take it out"
        raise UserError(
            f"{sheet.place}, {sheet.unit} {sheet.lines[row]}: {names[row]} has no price on {market.dates[-1]}, "
            f"the last day of the data; {remedy}."
        )
    warnings = list(sheet.warnings)
    counts = np.bincount(places[held], minlength=1)
    if counts.max() > 1:
        warnings.append(f"{sheet.place} has several lines for {market.assets[counts.argmax()]}; they were added up.")

    def by_asset(values: Floats) -> Floats:
        return np.bincount(places[held], values[held], len(market.assets)).astype(float)

    costs = _costs(sheet, shares) if taxed else None
    return by_asset(shares), None if costs is None else by_asset(costs), warnings


def _costs(sheet: Sheet, shares: Floats) -> Floats | None:
    if (column := vendors.find(sheet.names, _TOTAL_COST)) is not None:
        return lists.amounts(sheet, column)
    if (column := vendors.find(sheet.names, _COST_PER_SHARE)) is not None:
        return lists.amounts(sheet, column) * shares
    if (column := vendors.find(sheet.names, _AMBIGUOUS_COST)) is not None:
        raise UserError(
            f"{sheet.place}: {sheet.names[column]} could be the cost of one share or of the whole position; "
            "rename it to average_cost or total_cost."
        )
    return None
