"""The lots in a broker's file: rows of their own, rows under each position, or a file for each stock."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from indextrack.arrays import Dates
from indextrack.data.lists import dating, words
from indextrack.data.reading import vocabulary
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.numbers import is_number
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed

COLUMNS = ["asset", "acquired", "held_since", "shares", "total_cost", "currency"]
_LOT, _SUMMARIES = "lot", ("summary", "")
_TICKER = re.compile(r"[A-Z\d][A-Z\d.-]{0,9}")


def name_the_stock(sheet: Sheet, file_name: str) -> bool:
    """Give a list of one stock's lots a column of assets, from its title or its file's name. False for other lists."""
    first = next((column for column in sheet.columns if sheet.names[column]), 0)
    has_assets = sheet.reading.asset_column or sheet.find(words.ASSET) is not None
    if has_assets or sheet.find(words.ACQUIRED) is None or sheet.term(first) not in words.HEADER:
        return False
    if sheet.vendor.asset_in_title and (match := re.search(sheet.vendor.asset_in_title, sheet.title)):
        asset = match[1]
    elif _TICKER.fullmatch(file_name):
        asset = file_name
        sheet.warnings.append(f"{sheet.place} has no column of assets; its lots were taken for those of {asset}.")
    else:
        raise UserError(
            f"{sheet.place} lists lots, and has no column of assets. Add a column `asset`, or name the file after its "
            "stock, as in AAPL.csv."
        )
    sheet.put(len(sheet.names), [asset] * len(sheet.lines), "asset")
    return True


def mark_rows_under_positions(sheet: Sheet, assets: int) -> None:
    """A row with a date in the place of its ticker is a lot of the stock above it. Say so in columns."""
    is_lot = sheet.where(assets, lambda text: is_date(text) and not is_number(text) and len(text) > 7)
    is_lot |= sheet.where(assets, lambda text: text.casefold() == "various")
    if not is_lot.any() or sheet.find(words.DETAIL) is not None:
        return
    if is_lot[0]:
        sheet.refuse(
            0, assets, "is a date, and no stock stands above it; name the assets' column in data.asset_column."
        )
    names, acquired = sheet.cells(assets), sheet.find(words.ACQUIRED)
    dates = np.where(is_lot, names, "" if acquired is None else sheet.cells(acquired))
    sheet.put(assets, names[np.maximum.accumulate(np.where(is_lot, 0, np.arange(len(names))))].tolist())
    sheet.put(len(sheet.names) if acquired is None else acquired, dates.tolist(), words.ACQUIRED[0])
    sheet.put(len(sheet.names), np.where(is_lot, _LOT, _SUMMARIES[0]).tolist(), words.DETAIL[-1])


def set_aside(sheet: Sheet, assets: int, accounts: int | None) -> Sheet | None:
    """Take out the lots that stand beside a summary of their stock, and return them. The rest are counted."""
    column = sheet.find(words.DETAIL)
    if column is None:
        return None
    levels = np.array([vocabulary.plain(text) for text in sheet.cells(column)])
    unknown = ~np.isin(levels, [_LOT, *_SUMMARIES])
    if unknown.any():
        sheet.refuse(int(unknown.argmax()), column, "is a level of detail that is not known; export summaries.")
    keys = pd.Series(sheet.cells(assets) + ("" if accounts is None else "\n" + sheet.cells(accounts)))
    is_detail = (levels == _LOT) & keys.isin(keys[levels != _LOT]).to_numpy()
    details = replace(sheet)
    details.keep(is_detail)
    sheet.keep(~is_detail)
    return details if is_detail.any() else None


def dates(sheet: Sheet, names: tuple[str, ...]) -> Dates:
    """The dates in the column with one of these names. NaT stands for none, and for words such as Various."""
    column = sheet.find(names)
    texts = [] if column is None else [text if is_date(text) else "" for text in sheet.cells(column)]
    is_a_price = column is not None and sheet.term(column) == "open" and sheet.holds_numbers(column)
    if column is None or is_a_price or not any(texts):
        return np.full(len(sheet.lines), dating.NOT_A_DAY)
    cleared = replace(sheet, reading=replace(sheet.reading, shift_days=None))
    cleared.put(column, texts)
    try:
        return cleared.dates(column)[0]
    except UserError as error:
        sheet.warnings.append(f"{error} Until then, the lots have no dates.")
        return np.full(len(sheet.lines), dating.NOT_A_DAY)


def table(counted: pd.DataFrame, details: pd.DataFrame | None, place: str) -> tuple[pd.DataFrame, list[str]]:
    """A row per lot, and warnings. A position stands for its own lot where it has none that add up to it."""
    rows, warnings = counted, []
    if details is not None:
        keys = ["asset", "account"]
        held, in_lots = (each.groupby(keys)["shares"].sum() for each in (counted, details))
        agrees = pd.Series(np.isclose(in_lots, held.reindex(in_lots.index), rtol=1e-6, atol=1e-3), in_lots.index)
        if not agrees.all():
            names = listed([asset for asset, _ in agrees.index[~agrees]])
            warnings.append(f"{place}: the lots of {names} do not add up to the position, which counts as one lot.")
        has_lots, are_lots = (
            pd.MultiIndex.from_frame(each[keys]).isin(agrees.index[agrees]) for each in (counted, details)
        )
        rows = pd.concat([counted[~has_lots], details[are_lots]]).sort_values("line", kind="stable")
    return rows.loc[rows["shares"] > 0, COLUMNS].reset_index(drop=True), warnings
