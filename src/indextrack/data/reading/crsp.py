"""CRSP's daily stock file, in the legacy layout (RET, PRC, DLRET) and in CIZ (DlyRet, DlyPrc, DlyDelFlg)."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from indextrack.arrays import Floats
from indextrack.data.reading import vendors
from indextrack.data.reading.lists import read_list
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError

_MISSING_RETURNS = (-44, -55, -66, -77, -88, -99)
_STILL_TRADING = 200  # delisting codes below this
DELISTING = {"return": "delisting_return", "price_return": "delisting_price_return"}


def recognises(names: list[str]) -> bool:
    plains = set(map(vendors.plain, names))
    return "permno" in plains and bool(plains & {"ret", "retx", "prc", "dlyret", "dlyretx", "dlyprc"})


def to_table(
    sheet: Sheet, columns: dict[str, int], entries: Callable[[int, Callable[[int], Floats]], Entries]
) -> Table:
    if not columns.keys() & DELISTING.keys():
        raise UserError(f"{sheet.place} lacks RET or DlyRet; export it too, since CRSP's prices ignore splits.")

    def read(column: int) -> Floats:
        if vendors.field_of(sheet.names[column]) == "delisting_flag":
            texts, codes = sheet.texts(column)
            values = np.array([1.0 if text.upper() == "Y" else np.nan for text in texts])[codes]
        else:
            values = _numbers(sheet, column)
        del sheet.columns[column]  # the text takes more memory than its numbers
        return values

    fields = {field: entries(column, read) for field, column in columns.items() if field != "close"}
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
        if (place := vendors.find(sheet.names, (name,))) is not None:
            series.append(replace(entries(place, read), assets=[name], codes=np.zeros(1, int)))
    if series:
        table.indexes = Table(sheet.place, Reading("index"), "wide", {"value": series})
    return table


def add_delistings(table: Table, path: Path, reading: Reading) -> None:
    """From the legacy layout's own file of delistings. Each takes effect on the first trading day from its date."""
    sheet, assets = read_list(path, reading)
    date_column = vendors.find(sheet.names, ("dlstdt", "date"))
    if date_column is None or vendors.find(sheet.names, ("dlret",)) is None:
        raise UserError(f"{path} needs the columns PERMNO, DLSTDT and DLRET.")
    days = sheet.dates(date_column)[0]
    rows = np.searchsorted(table.dates, days)
    known = set(table.assets)
    kept = (rows < len(table.dates)) & (days >= table.dates[0]) & np.array([asset in known for asset in assets], bool)
    names = [asset for asset, keep in zip(assets, kept, strict=True) if keep]
    for field in (*DELISTING.values(), "delisting_code"):
        if names and (column := vendors.find(sheet.names, vendors.FIELDS[field])) is not None:
            found = Entries(
                place=f"{path}, {sheet.unit}",
                column=sheet.names[column],
                assets=names,
                codes=np.arange(len(names)),
                days=table.dates[rows[kept]],
                lines=sheet.lines[kept],
                values=_numbers(sheet, column)[kept],
            )
            table.fields.setdefault(field, []).append(found)


def returns(table: Table, field: str) -> Floats:
    """With the legacy layout's delisting return compounded in; CIZ's returns already hold it."""
    panel = table.panel(field)
    on_hand = [name for name in (DELISTING[field], "delisting_return") if name in table.fields]
    if on_hand:
        last = table.panel(on_hand[0])
        ends = ~np.isnan(last)
        panel[ends] = (1 + np.nan_to_num(panel[ends])) * (1 + last[ends]) - 1
    return panel


def delisted(table: Table) -> np.ndarray | None:
    """True from each stock's delisting on."""
    marks = [~np.isnan(table.panel(name)) for name in (*DELISTING.values(), "delisting_flag") if name in table.fields]
    if "delisting_code" in table.fields:
        marks.append(table.panel("delisting_code") >= _STILL_TRADING)
    return np.logical_or.accumulate(np.any(marks, axis=0), axis=0) if marks else None


def _numbers(sheet: Sheet, column: int) -> Floats:
    values = sheet.numbers(column, letters=True)[0]
    if vendors.field_of(sheet.names[column]) != "traded":
        values[np.isin(values, _MISSING_RETURNS)] = np.nan
    return values
