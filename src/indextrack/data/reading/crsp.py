"""CRSP's stock files, in the legacy layout (RET, PRC, DLRET) and in CIZ (DlyRet or MthRet, DlyPrc, DlyDelFlg)."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.arrays import Bools, Floats, Ints
from indextrack.data.reading import vendors, vocabulary
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError

_MISSING_RETURNS = (-44, -55, -66, -77, -88, -99)
_STILL_TRADING = 200  # delisting codes below this
_UNKNOWN_DELISTING_RETURN = r"\.?[STP]|-(55|66|99)(\.0*)?"  # A and -88 mean that the stock still trades
_LEGACY_DELISTING = ("delisting_return", "delisting_price_return", "delisting_code")
DELISTING = {"return": "delisting_return", "price_return": "delisting_price_return"}


def recognises(names: list[str]) -> bool:
    plains = set(map(vocabulary.plain, names))
    return "permno" in plains and bool(
        plains & {"ret", "retx", "prc", "dlyret", "dlyretx", "dlyprc", "mthret", "mthretx", "mthprc"}
    )


def to_table(
    sheet: Sheet, columns: dict[str, int], entries: Callable[[int, Callable[[int], Floats]], Entries]
) -> Table:
    if not columns.keys() & DELISTING.keys():
        raise UserError(f"{sheet.place} lacks RET or DlyRet; export it too, since CRSP's prices ignore splits.")

    def read(column: int) -> Floats:
        if vocabulary.field_of(sheet.names[column]) == "delisting_flag":
            texts, codes = sheet.texts(column)
            values = np.array([np.nan if text.upper() in ("", "N") else 1.0 for text in texts])[codes]
        else:
            values = _numbers(sheet, column)
        sheet.forget(column)
        return values

    def read_unknown_returns(column: int) -> Floats:
        texts, codes = sheet.texts(column)
        unknown = np.array([bool(re.fullmatch(_UNKNOWN_DELISTING_RETURN, text)) for text in texts])
        return np.where(unknown, 1.0, np.nan)[codes]

    unused = ["close"]
    if any(_is_ciz(sheet.names[columns[field]]) for field in columns.keys() & DELISTING.keys()):
        unused += _LEGACY_DELISTING  # merged in from the legacy file, they would count a delisting twice
    columns = {field: column for field, column in columns.items() if field not in unused}
    fields = {}
    if "delisting_return" in columns and "delisting_code" not in columns:
        fields["delisting_flag"] = entries(columns["delisting_return"], read_unknown_returns)
    fields |= {field: entries(column, read) for field, column in columns.items()}
    if "traded" in fields:  # a negative price is the midpoint of bid and ask, and zero is none
        prices = np.abs(fields["traded"].values, out=fields["traded"].values)
        prices[prices == 0] = np.nan
        if "shares" in fields and "cap" not in fields:
            fields["cap"] = replace(fields["shares"], values=prices * fields.pop("shares").values)
    if "cap" in fields:
        fields["cap"].values *= 1000  # both layouts count in thousands
    fields.pop("shares", None)

    table = Table(sheet.place, sheet.reading, "long", {name: [each] for name, each in fields.items()}, vendors.CRSP)
    series = []
    for name in vendors.CRSP_INDEXES:
        if (place := vocabulary.find(sheet.names, (name,))) is not None:
            series.append(replace(entries(place, read), assets=[name], codes=np.zeros(1, int)))
    if series:
        table.indexes = Table(sheet.place, Reading("index"), "wide", {"value": series})
    return table


def delistings(sheet: Sheet) -> pd.DataFrame:
    """The legacy layout's own file of delistings: PERMNO, DLSTDT, and those of DLRET, DLRETX and DLSTCD that it has."""
    date_column = vocabulary.find(sheet.names, ("dlstdt", "date"))
    if date_column is None or vocabulary.find(sheet.names, ("dlret",)) is None:
        raise UserError(f"{sheet.place} needs the columns PERMNO, DLSTDT and DLRET.")
    found = {"PERMNO": sheet.cells(sheet.find(vocabulary.ASSET) or 0), "DLSTDT": sheet.dates(date_column)[0]}
    for field in _LEGACY_DELISTING:
        if (column := vocabulary.find(sheet.names, vocabulary.FIELDS[field])) is not None:
            found[vocabulary.FIELDS[field][0].upper()] = _numbers(sheet, column)
    return pd.DataFrame(found)


def add_delistings(table: Table, sheet: Sheet) -> None:
    """Add the legacy layout's file of delistings. Each takes effect on the first trading day from its date."""
    path = sheet.place
    if any(_is_ciz(table.fields[field][0].column) for field in table.fields.keys() & DELISTING.keys()):
        table.warnings.append(f"{path} is not used, since the returns of CRSP's CIZ layout already hold delistings.")
        return
    stated = delistings(sheet)
    assets, days = stated["PERMNO"].tolist(), stated["DLSTDT"].to_numpy("datetime64[D]")
    rows = np.searchsorted(table.dates, days)
    known = set(table.assets)
    kept = (rows < len(table.dates)) & (days >= table.dates[0]) & np.array([asset in known for asset in assets], bool)
    names = [asset for asset, keep in zip(assets, kept, strict=True) if keep]
    if not names:
        return
    values = {str(vocabulary.field_of(name)): stated[name].to_numpy() for name in stated.columns[2:]}
    if "delisting_code" not in values:
        # Without codes every row is a delisting, but for those that CRSP adds on the last day for surviving stocks.
        values["delisting_flag"] = np.where(rows < len(table.dates) - 1, 1.0, np.nan)
    for field, numbers in values.items():
        found = Entries(
            place=f"{path}, {sheet.unit}",
            column=vocabulary.FIELDS[field][0].upper(),
            assets=names,
            codes=np.arange(len(names)),
            days=table.dates[rows[kept]],
            lines=sheet.lines[kept],
            values=numbers[kept],
        )
        table.fields.setdefault(field, []).append(found)


def returns(table: Table, field: str) -> Floats:
    """The returns, which count a delisting return once. After a delisting without a known return, there are none."""
    panel = table.panel(field)
    ends = _ends(table)
    if ends is None:
        return panel
    last = _delisting_returns(table, field, ends)
    known = ~np.isnan(last)
    at = (ends.rows[known], ends.columns[known])
    if _is_ciz(table.fields[field][0].column):
        panel[at] = last[known]
    else:
        panel[at] = (1 + np.nan_to_num(panel[at])) * (1 + last[known]) - 1
    for row, column in zip(ends.rows[~known], ends.columns[~known], strict=True):
        panel[row + 1 :, column] = np.nan
    return panel


def delisted(table: Table) -> tuple[Bools | None, list[str]]:
    """True from each stock's delisting on; and the stocks, with the day, whose delisting return is not known.

    Such a stock is delisted on its first day without a return. So it keeps the return of its last trading day, and has
    no level when it is sold, which is what makes the simulator apply fund.delist_return.
    """
    ends = _ends(table)
    if ends is None:
        return None, []
    field = next((name for name in DELISTING if name in table.fields), "return")
    unknown = np.isnan(_delisting_returns(table, field, ends))
    rows = ends.rows.copy()
    if unknown.any() and field in table.fields:
        rows += unknown & ~np.isnan(table.panel(field)[ends])
    gone = np.zeros((len(table.dates), len(table.assets)), bool)
    gone[:, ends.columns] = np.arange(len(table.dates))[:, None] >= rows
    cases = zip(ends.rows[unknown], ends.columns[unknown], strict=True)
    return gone, [f"{table.assets[column]} on {table.dates[row]}" for row, column in cases]


class _Ends(NamedTuple):
    """Where in a panel each delisted stock is first reported so."""

    rows: Ints
    columns: Ints


def _ends(table: Table) -> _Ends | None:
    marks = [~np.isnan(table.panel(name)) for name in (*DELISTING.values(), "delisting_flag") if name in table.fields]
    if "delisting_code" in table.fields:
        marks.append(table.panel("delisting_code") >= _STILL_TRADING)
    if not marks:
        return None
    marked = np.any(marks, axis=0)
    columns = np.flatnonzero(marked.any(axis=0))
    return _Ends(marked.argmax(axis=0)[columns], columns)


def _delisting_returns(table: Table, field: str, ends: _Ends) -> Floats:
    """One for each of `ends`, or NaN. Where the return of this kind is missing, that of the other kind stands in."""
    kinds = sorted(DELISTING, key=lambda kind: kind != field)
    if field in table.fields and _is_ciz(table.fields[field][0].column):
        sources = kinds
    else:
        sources = [DELISTING[kind] for kind in kinds]
    last = np.full(len(ends.rows), np.nan)
    for name in sources:
        if name in table.fields and np.isnan(last).any():
            panel = table.panel(name)
            for place in np.flatnonzero(np.isnan(last)):  # a second file may date the same delisting later
                later = panel[ends.rows[place] :, ends.columns[place]]
                last[place] = later[(~np.isnan(later)).argmax()]
    return last


def _is_ciz(column: str) -> bool:
    return vocabulary.plain(column).startswith(("dly", "mth"))


def _numbers(sheet: Sheet, column: int) -> Floats:
    values = sheet.numbers(column, letters=True)[0]
    if vocabulary.field_of(sheet.names[column]) != "traded" and (values <= max(_MISSING_RETURNS)).any():
        values[np.isin(values, _MISSING_RETURNS)] = np.nan
    return values
