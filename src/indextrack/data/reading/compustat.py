"""Compustat's security files, whose prices are as traded and come with factors for splits and dividends."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries
from indextrack.errors import UserError

_PRICE = ("prccd", "prccm")


def recognises(sheet: Sheet) -> bool:
    return sheet.find(_PRICE) is not None


def fields(sheet: Sheet, entries: Callable[[int], Entries]) -> dict[str, Entries]:
    def column(*names: str) -> Entries | None:
        place = sheet.find(names)
        return None if place is None else entries(place)

    traded, splits, dividends = column(*_PRICE), column("ajexdi", "ajexm"), column("trfd", "trfm")
    if traded is None or splits is None:
        raise UserError(f"{sheet.place} lacks ajexdi or ajexm; export it too, since Compustat's prices ignore splits.")
    close = traded.values / np.where(splits.values > 0, splits.values, np.nan)
    found = {"close": replace(traded, column=f"{traded.column} / {splits.column}", values=close), "traded": traded}
    if dividends:
        has_paid = np.bincount(traded.codes, ~np.isnan(dividends.values))[traded.codes] > 0  # the others have no factor
        name = f"{found['close'].column} x {dividends.column}"
        found["adjusted"] = replace(traded, column=name, values=close * np.where(has_paid, dividends.values, 1))
    if volume := column("cshtrd", "cshtrm"):
        found["volume"] = volume
    if shares := column("cshoc", "cshom"):
        found["cap"] = replace(shares, values=shares.values * traded.values)
    return found
