"""A file of subscriptions and redemptions: a date and an amount in each row."""

from pathlib import Path

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import documents, vendors
from indextrack.data.reading.cells import read_sheet
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

_AMOUNTS = ("amount", "flow", "flows", "netflow", "cashflow")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "memo", "investor", "client", "reference")


def read_flows(path: Path, reading: Reading, dates: Dates) -> tuple[Floats, list[str]]:
    """The net amount on each of the `dates`, and warnings. One dated between two of them falls on the later."""
    found = documents.files(path, reading)
    if len(found) > 1:
        raise UserError(f"{path} holds {len(found)} files; name one of them.")
    sheet = read_sheet(found[0], reading)
    column = _amount_column(sheet)
    days, amounts = sheet.dates(sheet.date_column)[0], sheet.numbers(column)[0]
    if np.isnat(days).any():
        sheet.refuse(int(np.isnat(days).argmax()), sheet.date_column, "is not a date.")
    if np.isnan(amounts).any():
        sheet.refuse(int(np.isnan(amounts).argmax()), column, "must be an amount, with a minus sign for a redemption.")
    if sheet.percent_columns:
        raise UserError(f"{sheet.place} has percentages; fund.flows needs amounts of money.")

    inside = (days >= dates[0]) & (days <= dates[-1])
    warnings = list(sheet.warnings)
    if not inside.all():
        warnings.append(f"{(~inside).sum()} flows in {sheet.place} are dated outside the data, and were left out.")
    return np.bincount(np.searchsorted(dates, days[inside]), amounts[inside], len(dates)).astype(float), warnings


def _amount_column(sheet: Sheet) -> int:
    """Any other column, such as a side or a currency, could change what the amounts mean."""
    names = {column: sheet.names[column] for column in sheet.columns if column != sheet.date_column}
    filled = [column for column in names if any(sheet.texts(column)[0])]
    amounts = [column for column in filled if vendors.plain(names[column]) in _AMOUNTS]
    others = [names[column] for column in filled if vendors.plain(names[column]) not in (*_AMOUNTS, *_REMARKS)]
    if len(amounts) != 1 or others:
        raise UserError(
            f"{sheet.place} has {', '.join(names[column] or 'a column without a name' for column in filled)} beside "
            "the dates; fund.flows needs just the column amount, with a minus sign for a redemption."
        )
    return amounts[0]
