"""Who was in the index on each day."""

from pathlib import Path

import numpy as np

from indextrack.arrays import Bools
from indextrack.data.reading import lists, vendors
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed

_MEMBER_FLAGS = ("member", "ismember", "inindex", "weight")


def read_membership(path: Path, reading: Reading, market: Market) -> tuple[Bools, list[str]]:
    """From spells (asset, start, end), or from lists of the members on some dates (date, asset). With warnings."""
    sheet, names = lists.read_list(path, reading)
    starts = vendors.find(sheet.names, vendors.SPELL_STARTS)
    if starts not in sheet.columns:
        first, after = _from_lists(sheet)
    else:
        first, after = _from_spells(sheet, starts)
    columns = lists.places(names, market.assets)
    if (columns < 0).all():
        examples = f"{listed(names, 2)} against {listed(market.assets, 2)}"
        raise UserError(f"{path} names none of the assets of data.prices ({examples}); use the same identifiers.")
    member = np.zeros(market.adjusted.shape, bool)
    begins, ends = np.searchsorted(market.dates, first), np.searchsorted(market.dates, after)  # NaT sorts last
    for column, begin, end in zip(columns, begins, ends, strict=True):
        if column >= 0:
            member[begin:end, column] = True

    warnings = list(sheet.warnings)
    unpriced = sorted({names[row] for row in np.flatnonzero((columns < 0) & (begins < ends))})
    if unpriced:
        warnings.append(f"{len(unpriced)} members in {path} have no prices, and are never held: {listed(unpriced)}.")
    outside = [market.assets[column] for column in np.flatnonzero(~member.any(axis=0))]
    if outside:
        warnings.append(f"{len(outside)} stocks are never members in {path}, and are never held: {listed(outside)}.")
    return member, warnings


def _from_spells(sheet: Sheet, starts: int) -> tuple[np.ndarray, np.ndarray]:
    """Each spell's first day, and the first day after it."""
    last_day = vendors.find(sheet.names, vendors.LAST_DAYS_IN)
    ends = vendors.find(sheet.names, vendors.FIRST_DAYS_OUT) if last_day is None else last_day
    if ends not in sheet.columns:
        raise UserError(f"{sheet.place} has no column end_date; add one, and leave it empty for today's members.")
    first, after = sheet.dates(starts, ends)
    wrong = np.isnat(first) | (after < first)
    if wrong.any():
        sheet.refuse(int(wrong.argmax()), starts, "must be a date, on or before the spell's end.")
    if last_day is not None:  # the file gives the last day in, not the first day out
        after = after + 1
    return first, after


def _from_lists(sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
    column = vendors.find(sheet.names, vendors.DATE)
    if column not in sheet.columns or vendors.find(sheet.names, vendors.ASSET) is None:
        raise UserError(f"{sheet.place} needs the columns asset, start_date and end_date, or date and asset.")
    first = sheet.dates(column)[0]
    wrong = np.isnat(first)
    if wrong.any():
        sheet.refuse(int(wrong.argmax()), column, "is not a date.")
    days = np.unique(first)
    after = np.append(days, np.datetime64("NaT", "D"))[np.searchsorted(days, first) + 1]
    if (flag := vendors.find(sheet.names, _MEMBER_FLAGS)) is not None:
        after = np.where(lists.amounts(sheet, flag) > 0, after, first)
    return first, after
