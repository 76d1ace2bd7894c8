"""Reading tables with a row per asset: holdings, sectors, weights and membership."""

from pathlib import Path

import numpy as np

from indextrack.arrays import Floats
from indextrack.data.reading import documents, vendors
from indextrack.data.reading.cells import read_sheet
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

_TOTALS = ("total", "totals", "sum", "grandtotal", "accounttotal")


def read_list(path: Path, reading: Reading) -> tuple[Sheet, list[str]]:
    """The sheet without its column of assets and without a last row of totals, and each row's asset."""
    found = documents.files(path, reading)
    if len(found) > 1:
        raise UserError(f"{path} holds {len(found)} files; name one of them.")
    sheet = read_sheet(found[0], reading, dated=False)
    column = vendors.find(sheet.names, vendors.ASSET) or 0
    texts, codes = sheet.texts(column)
    assets = [texts[code] for code in codes]
    if len(assets) > 1 and _ends_in_footer(sheet):
        sheet.warnings.append(f"{sheet.place}: {sheet.unit} {sheet.lines[-1]} was taken for a footer, and not read.")
        sheet.columns = {place: cells[:-1] for place, cells in sheet.columns.items()}
        sheet.lines = sheet.lines[:-1]
        assets = assets[:-1]
    if "" in assets:
        sheet.refuse(assets.index(""), column, "is not an asset's name.")
    del sheet.columns[column]
    return sheet, assets


def _ends_in_footer(sheet: Sheet) -> bool:
    """Whether the last row is a total, or a remark in a single cell."""
    last = [str(cells[-1].as_py() or "").strip() for cells in sheet.columns.values()]
    filled = [cell for cell in last if cell]
    is_remark = len(filled) == 1 and " " in filled[0]
    return is_remark or any(vendors.plain(cell) in _TOTALS for cell in filled)


def value_column(sheet: Sheet, names: tuple[str, ...]) -> int:
    """The column with one of these names, or else the only one."""
    chosen = sheet.reading.column
    named = [column for column in sheet.columns if sheet.names[column]]
    place = vendors.find([sheet.names[column] for column in named], (vendors.plain(chosen),) if chosen else names)
    if place is None and (chosen or len(named) != 1):
        found = ", ".join(sheet.names[column] for column in named)
        raise UserError(
            f"{sheet.place} needs a column {chosen or names[0]} beside the assets; it has {found or 'none'}."
        )
    return named[place or 0]


def amounts(sheet: Sheet, column: int, gaps: bool = False) -> Floats:
    """A number of zero or more in every row. With `gaps`, an empty cell counts as zero."""
    values = np.nan_to_num(sheet.numbers(column)[0], nan=0 if gaps else -1)
    wrong = values < 0
    if wrong.any():
        sheet.refuse(int(wrong.argmax()), column, "must be a number of zero or more.")
    return values


def by_asset(sheet: Sheet, column: int, assets: list[str], values: list) -> dict:
    found: dict = {}
    for row, (asset, value) in enumerate(zip(assets, values, strict=True)):
        if found.setdefault(asset, value) != value:
            sheet.refuse(row, column, f"differs from an earlier line for {asset}; keep one of the two.")
    return found


def places(names: list[str] | tuple[str, ...], assets: tuple[str, ...]) -> np.ndarray:
    """Each name's column among `assets`, or -1. Letter case counts only where it tells two assets apart."""
    exact = {asset: column for column, asset in enumerate(assets)}
    loose = {asset.casefold(): column for asset, column in exact.items()}
    return np.array([exact.get(name, loose.get(name.casefold(), -1)) for name in names], int)
