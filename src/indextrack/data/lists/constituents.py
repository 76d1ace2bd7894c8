"""An index's constituents on some dates: a fund's published holdings, a folder of them, or a plain table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Dates, Ints
from indextrack.data.lists import meaning, tables, words
from indextrack.data.reading import documents, tickers
from indextrack.data.reading.dates import readings
from indextrack.data.reading.documents import Document
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed

_AS_OF = re.compile(
    r"(?:\bas (?:of|at|on)|^holdings (?:on|at|date)|^date|\bstand|\bper)\b\W*(.+)", re.IGNORECASE | re.MULTILINE
)
_IN_A_NAME = re.compile(r"(?<!\d)(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_LATE_DAYS = 7
_NOT_A_DAY = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class Rows:
    """What a role makes of its files."""

    place: str
    layout: str
    table: pd.DataFrame
    warnings: list[str]


def read_sheets(path: Path, reading: Reading, fits: tables.Fits) -> list[tuple[Document, Sheet]]:
    return [(document, tables.read_list(document, reading, fits)) for document in documents.files(path, reading)]


def stocks_of(sheet: Sheet) -> int:
    """Leave out a fund's cash and derivatives, and name them. Returns the column of assets."""
    assets = tables.asset_column(sheet)
    other = tables.not_stocks(sheet, assets)
    if sheet.find(words.DESCRIPTION) not in (None, assets):  # as for rights that are not listed
        other |= sheet.where(assets, lambda text: text.casefold() in words.NO_NAME)
    if other.any():
        names = list(dict.fromkeys(tables.labels(sheet, assets)[other]))
        sheet.warnings.append(f"{sheet.place}: these are not listed stocks, and were left out: {listed(names, 10)}.")
        sheet.keep(~other)
    if not len(sheet.lines):
        raise UserError(f"{sheet.place} lists no stocks.")
    return assets


def days_of(document: Document, sheet: Sheet) -> Dates:
    """Each row's date: from its column, the lines above the header, or the file's name. NaT if none has one."""
    if (column := tables.date_column(sheet)) is not None:
        days = sheet.dates(column)[0]
        if np.isnat(days).any():
            sheet.refuse(int(np.isnat(days).argmax()), column, "is not a date.")
        return days
    return np.full(len(sheet.lines), _day_in_title(sheet) or _day_in_name(document) or _NOT_A_DAY)


def _day_in_title(sheet: Sheet) -> np.datetime64 | None:
    for text in _AS_OF.findall(sheet.title):
        day_first, month_first = readings(re.sub(r"\s*\(.*", "", text))
        if day_first and month_first and day_first != month_first and "." not in text:
            if sheet.reading.day_first is None:
                hint = sheet.reading.setting("day_first", "true")
                raise UserError(f'{sheet.place}: "{text}" may have the day or the month first; set {hint} or false.')
            return np.datetime64(day_first if sheet.reading.day_first else month_first, "D")
        if day_first or month_first:
            return np.datetime64(day_first or month_first, "D")
    return None


def _day_in_name(document: Document) -> np.datetime64 | None:
    match = _IN_A_NAME.search(document.name)
    day = readings("-".join(match.groups()))[0] if match else None
    return np.datetime64(day, "D") if day else None


def snapshot(document: Document, sheet: Sheet, noun: str, names: tuple[str, ...]) -> tuple[pd.DataFrame, int]:
    """The `date`, `asset` and `place` of each stock's row; and the column that has one of `names`."""
    assets = stocks_of(sheet)
    dates = tables.date_column(sheet)
    values = tables.value_column(sheet, names, [assets, dates])
    meaning.refuse_unexplained(sheet, [assets, dates, values, sheet.find(words.KIND)], noun)
    rows = {"date": days_of(document, sheet), "asset": tables.assets_of(sheet, assets), "line": sheet.lines}
    return pd.DataFrame(rows).assign(place=f"{sheet.place}, {sheet.unit}"), values


def joined(path: Path, layout: str, parts: list[tuple[Sheet, pd.DataFrame]]) -> Rows:
    """The files of a folder as one table. Each needs a date of its own."""
    if len(parts) > 1:
        owners: dict[object, str] = {}
        for sheet, part in parts:
            if part["date"].isna().any():
                raise UserError(f"{sheet.place} has no date; put one in its name, as in holdings_2024-03-15.csv.")
            for day in part["date"].unique():
                if (other := owners.setdefault(day, sheet.place)) != sheet.place:
                    raise UserError(f"{other} and {sheet.place} are both of {day:%Y-%m-%d}; keep one of the two.")
        layout = f"{len(parts)} files, {layout}"
    first = parts[0][0]
    # Files of one fund have the same remarks, so those of the last stand for all.
    latest = max(parts, key=lambda each: each[1]["date"].max())[0] if len(parts) > 1 else first
    table = pd.concat([part for _, part in parts], ignore_index=True)
    return Rows(str(path), ", ".join(filter(None, [first.vendor.name, layout])), table, latest.warnings)


def known_by(days: Dates, last_day: np.datetime64, place: str) -> tuple[Dates, list[str]]:
    """Today's file may be a few days newer than the prices, or have no date: it then counts from their last day.

    No backtest decides on that day.
    """
    if np.isnat(days).all():
        warning = (
            f"{place} has no date, so it counts only on {last_day}, the last day; put one in its name for a backtest."
        )
        return np.full(len(days), last_day), [warning]
    if days.min() > last_day and days.min() <= last_day + _LATE_DAYS:
        warning = f"{place} is of {days.min()}, and was taken for {last_day}, the last day of the prices."
        return np.where(days == days.min(), last_day, days), [warning]
    return days, []


def refuse_repeats(table: pd.DataFrame, keys: list[str], column: str) -> None:
    """Two rows for one stock that disagree, as when a fund holds the same ticker on two exchanges."""
    distinct = table.drop_duplicates([*keys, column])
    for row in distinct[distinct.duplicated(keys)].head(1).to_dict("records"):
        raise UserError(
            f"{row['place']} {row['line']}: the {column} of {row['asset']} differs from an earlier line's; "
            "keep one of the two."
        )


def no_asset_in_common(place: str, names: list[str], assets: tuple[str, ...]) -> UserError:
    examples = f"{listed(names, 2)} against {listed(assets, 2)}"
    return UserError(
        f"{place} names none of the assets of data.prices ({examples}); use the same identifiers, or name their "
        "column in data.asset_column."
    )


def columns_of(table: pd.DataFrame, assets: tuple[str, ...], place: str) -> tuple[Ints, list[str]]:
    """Each row's column among `assets`, or -1; and warnings. Each file may spell a share class in its own way."""
    columns, warnings = np.full(len(table), -1), []
    for rows in table.groupby("place", sort=False).indices.values():
        codes, names = pd.factorize(table["asset"].to_numpy()[rows])
        columns[rows] = tickers.places(names.tolist(), assets)[codes]
        warnings += tickers.respelt(names.tolist(), assets, place)
    if (columns < 0).all():
        raise no_asset_in_common(place, table["asset"].unique().tolist(), assets)
    return columns, list(dict.fromkeys(warnings))


def warn_of_repeats(rows: Rows, keys: list[str], column: str) -> None:
    """They are an error only for a stock that the prices have."""
    try:
        refuse_repeats(rows.table, keys, column)
    except UserError as error:
        rows.warnings.append(str(error))
