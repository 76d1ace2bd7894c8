"""A file of subscriptions and redemptions: a date and an amount in each row."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import currencies, denomination, documents, vocabulary
from indextrack.data.reading.cells import read_sheet
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

_AMOUNTS = ("amount", "flow", "flows", "netflow", "cashflow")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "memo", "investor", "client", "reference")


class Flows(NamedTuple):
    """A file of flows: its name, each row's day and amount, the currency that it states or none, and warnings."""

    place: str
    days: Dates
    amounts: Floats
    currency: str
    warnings: list[str]


def read_rows(path: Path, reading: Reading) -> Flows:
    sheet = read_sheet(documents.one_file(path, reading), reading)
    column = _amount_column(sheet)
    days, amounts = sheet.required_dates(sheet.date_column), sheet.numbers(column)[0]
    if np.isnan(amounts).any():
        sheet.refuse(int(np.isnan(amounts).argmax()), column, "must be an amount, with a minus sign for a redemption.")
    if sheet.percent_columns:
        raise UserError(f"{sheet.place} has percentages; fund.flows needs amounts of money.")
    units = denomination.stated(sheet, [column], are_fields=True)
    stated = units.in_use() if units else []
    if len(stated) > 1:
        raise UserError(f"{sheet.place} has flows in {', '.join(stated)}; give them all in the fund's currency.")
    unit = "".join(stated)
    return Flows(sheet.place, days, amounts / currencies.per_major(unit), currencies.major(unit), sheet.warnings)


def read_flows(path: Path, reading: Reading, dates: Dates, currency: str | None = None) -> tuple[Floats, list[str]]:
    """The net amount on each of the `dates`, and warnings. One dated between two of them falls on the later."""
    place, days, amounts, stated, warnings = read_rows(path, reading)
    if stated and currency and stated != currency:
        raise UserError(f"{place} has flows in {stated}, and the fund is in {currency}; give them in {currency}.")
    inside = (days >= dates[0]) & (days <= dates[-1])
    if not inside.all():
        warnings.append(f"{(~inside).sum()} flows in {place} are dated outside the data, and were left out.")
    return np.bincount(np.searchsorted(dates, days[inside]), amounts[inside], len(dates)).astype(float), warnings


def _amount_column(sheet: Sheet) -> int:
    """Any other column, such as a side, could change what the amounts mean."""
    names = {column: sheet.names[column] for column in sheet.columns if column != sheet.date_column}
    filled = [column for column in names if any(sheet.texts(column)[0])]
    amounts = [column for column in filled if sheet.term(column) in _AMOUNTS]
    others = [
        names[column] for column in filled if sheet.term(column) not in (*_AMOUNTS, *_REMARKS, *vocabulary.CURRENCY)
    ]
    if len(amounts) != 1 or others:
        raise UserError(
            f"{sheet.place} has {', '.join(names[column] or 'a column without a name' for column in filled)} beside "
            "the dates; fund.flows needs just the column amount, with a minus sign for a redemption."
        )
    return amounts[0]
