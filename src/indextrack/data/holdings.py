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
_EACH = ("averagecost", "avgcost", "averagecostbasis", "costbasispershare", "costpershare", "unitcost", "costprice")
_TOTAL = ("totalcost", "costbasistotal", "totalcostbasis", "bookcost", "bookvalue")
_EITHER = ("costbasis", "basis", "cost")


def read_holdings(path: Path, reading: Reading, market: Market, taxed: bool) -> tuple[Floats, Floats | None, list[str]]:
    """The shares of each of the market's assets, their total cost if `taxed` and given, and warnings."""
    sheet, names = lists.read_list(path, reading)
    column = lists.value_column(sheet, _SHARES)
    if not reading.column and vendors.plain(sheet.names[column]) not in _SHARES:
        raise UserError(f"{sheet.place} has {sheet.names[column]} beside the assets; it needs a column `shares`.")
    shares, places = lists.amounts(sheet, column), lists.places(names, market.assets)
    held = shares > 0
    for row in np.flatnonzero(held & ~(np.append(market.prices[-1], np.nan)[places] > 0)):
        remedy = "give it as cash=N instead" if "cash" in names[row].lower() else "add it to the data, or take it out"
        raise UserError(
            f"{sheet.place}, {sheet.unit} {sheet.lines[row]}: {names[row]} has no price on {market.dates[-1]}, "
            f"the last day of the data; {remedy}."
        )
    warnings = list(sheet.warnings)
    if (counts := np.bincount(places[held], minlength=1)).max() > 1:
        warnings.append(f"{sheet.place} has several lines for {market.assets[counts.argmax()]}; they were added up.")

    def by_asset(values: Floats) -> Floats:
        return np.bincount(places[held], values[held], len(market.assets)).astype(float)

    costs = _costs(sheet, shares) if taxed else None
    return by_asset(shares), None if costs is None else by_asset(costs), warnings


def _costs(sheet: Sheet, shares: Floats) -> Floats | None:
    for names, factor in ((_TOTAL, 1), (_EACH, shares)):
        if (column := vendors.find(sheet.names, names)) is not None:
            return lists.amounts(sheet, column) * factor
    if (column := vendors.find(sheet.names, _EITHER)) is not None:
        raise UserError(
            f"{sheet.place}: {sheet.names[column]} could be the cost of one share or of the whole position; "
            "rename it to average_cost or total_cost."
        )
    return None
