"""Who was in the index on each day: from spells, events, lists, flags, a matrix, or a fund's published holdings."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Bools, Dates
from indextrack.data.lists import constituents, meaning, spells, tables, weights, words
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import vendors, vocabulary
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.documents import Document
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.market.market import Market
from indextrack.messages import listed

_SURVIVORS = "Today's members alone are survivors, and would flatter every backtest"
_SEPARATORS = re.compile(r"[,;|]")


def read_membership(path: Path, reading: Reading) -> Rows:
    """A row per spell: its `asset`, its `start_date`, and its `end_date`, the first day out. NaT is open."""
    sheets = constituents.read_sheets(
        path,
        reading,
        lambda sheet: (
            _start_column(sheet) is not None
            or tables.date_column(sheet) is not None
            or sheet.find(words.WEIGHT) is not None
        ),
    )
    sheet = sheets[0][1]
    _refuse_changes(sheet)
    if len(sheets) == 1 and (starts := _start_column(sheet)) is not None:
        return Rows(sheet.place, "spells", _from_spells(sheet, starts), sheet.warnings, sheet)
    if len(sheets) == 1 and (action := _event_column(sheet)) is not None:
        return Rows(sheet.place, "events", _from_events(*sheets[0], action), sheet.warnings, sheet)
    found = constituents.joined(
        path, "lists of members", [(each, _listed(document, each)) for document, each in sheets]
    )
    return replace(found, table=spells.from_lists(found.table, found.place))


def on_market(rows: Rows, market: Market) -> tuple[Bools, list[str]]:
    table, warnings = rows.table, list(rows.warnings)
    starts, ends = (table[name].to_numpy("datetime64[D]") for name in ("start_date", "end_date"))
    if rows.layout.endswith("lists of members"):
        starts, late = constituents.known_by(starts, market.dates[-1], rows.place)
        warnings += late
    columns, respelt = constituents.columns_of(rows, market.assets)
    member = np.zeros(market.adjusted.shape, bool)
    begins = np.where(np.isnat(starts), 0, np.searchsorted(market.dates, starts))
    stops = np.searchsorted(market.dates, ends)  # NaT sorts last
    for column, begin, stop in zip(columns, begins, stops, strict=True):
        if column >= 0:
            member[begin:stop, column] = True

    warnings += respelt
    unpriced = sorted(set(table["asset"].to_numpy()[(columns < 0) & (begins < stops)]))
    outside = [market.assets[column] for column in np.flatnonzero(~member.any(axis=0))]
    if unpriced:
        warnings.append(
            f"{len(unpriced)} members in {rows.place} have no prices, and are never held: {listed(unpriced)}."
            + spelling.perhaps(unpriced, outside)
        )
    if outside:
        warnings.append(
            f"{len(outside)} stocks are never members in {rows.place}, and so are not bought: {listed(outside)}."
        )
    return member, warnings


def _refuse_changes(sheet: Sheet) -> None:
    ins = sheet.find((*words.IN_WORDS[:5], "addedticker", "tickeradded"))
    outs = sheet.find((*words.OUT_WORDS[:7], "removedticker", "tickerremoved"))
    if (
        ins is not None
        and outs is not None
        and sheet.find(words.JOINED) is None
        and not any(map(is_date, sheet.texts(ins)[0]))
    ):
        raise UserError(
            f"{sheet.place} lists changes, in {sheet.names[ins]} and {sheet.names[outs]}, and does not say who the "
            "other members were. Give spells (asset, start_date, end_date), or lists of all the members (date, asset)."
        )


def _start_column(sheet: Sheet) -> int | None:
    is_joined = sheet.find(words.JOINED) is not None and tables.date_column(sheet) is not None
    return None if sheet.reading.date_column or is_joined else sheet.find(words.SPELL_STARTS)


def _from_spells(sheet: Sheet, starts: int) -> pd.DataFrame:
    assets, last_day = tables.asset_column(sheet), sheet.find(words.LAST_DAYS_IN)
    ends = sheet.find(words.FIRST_DAYS_OUT) if last_day is None else last_day
    if assets in (starts, ends):
        raise UserError(f"{sheet.place} needs the columns asset, start_date and end_date, or date and asset.")
    if ends is None:
        raise UserError(
            f"{sheet.place} has no column end_date, so it lacks the stocks that left. {_SURVIVORS}; for orders they "
            "serve, with an empty column end_date."
        )
    still_in = sheet.find(words.STILL_IN)
    day = tables.date_column(sheet) if last_day is not None else None  # CRSP repeats a spell on each of its days
    meaning.refuse_unexplained(sheet, [assets, starts, ends, still_in, day], "members")
    first, after = sheet.dates(starts, ends, open_ends=True)
    if (after < first).any():
        sheet.refuse(int((after < first).argmax()), starts, "must be a date on or before the spell's end.")
    if still_in is not None:
        left_unseen = np.isnat(after) & ~_flags(sheet, still_in)
        if left_unseen.any():
            sheet.refuse(
                int(left_unseen.argmax()), still_in, "says that the stock has left, but the row has no end date."
            )
    if last_day is not None:  # the file gives the last day in, not the first day out
        after = after + 1
    found = {"asset": tables.assets_of(sheet, assets), "start_date": first, "end_date": after, "place": sheet.place}
    return pd.DataFrame(found).drop_duplicates()


def _event_column(sheet: Sheet) -> int | None:
    """The column whose every cell says that a stock joins or leaves."""
    if tables.date_column(sheet) is None:
        return None
    known = {*words.IN_WORDS, *words.OUT_WORDS}
    chosen = [sheet.named(sheet.reading.column, "column")] if sheet.reading.column else sheet.columns
    for column in chosen:
        if sheet.term(column) not in words.ASSET and set(map(vocabulary.plain, sheet.texts(column)[0])) <= known:
            return column
    return None


def _from_events(document: Document, sheet: Sheet, action: int) -> pd.DataFrame:
    assets = tables.asset_column(sheet)
    meaning.refuse_unexplained(sheet, [assets, action, tables.date_column(sheet)], "members")
    joins = sheet.where(action, lambda text: vocabulary.plain(text) in words.IN_WORDS)
    return spells.from_events(
        _rows(sheet, constituents.days_of(document, sheet), tables.assets_of(sheet, assets), joins), sheet.place
    )


def _listed(document: Document, sheet: Sheet) -> pd.DataFrame:
    """A row per `date` and `asset`, and whether it `is_in`."""
    if weights.is_wide(sheet) and sheet.find(words.JOINED) is None:
        days, columns = weights.wide_cells(document, sheet)
        names = np.array([sheet.names[column] for column in columns], object)
        return _from_matrix(sheet, columns, np.tile(days, len(columns)), np.repeat(names, len(days)))
    assets = constituents.stocks_of(sheet)[0]
    dated = [column for column in sheet.columns if column != assets and is_date(sheet.names[column])]
    if dated:
        days = Sheet.of_names(sheet, dated).dates(0)[0]
        return _from_matrix(
            sheet, dated, np.repeat(days, len(sheet.lines)), np.tile(tables.assets_of(sheet, assets), len(dated))
        )

    dates, weight = tables.date_column(sheet), sheet.find(words.WEIGHT)
    days = constituents.days_of(document, sheet)
    if dates == assets or (np.isnat(days).all() and weight is None):
        raise UserError(
            f"{sheet.place} needs the columns asset, start_date and end_date, or date and asset. {_SURVIVORS}."
        )
    flag = sheet.named(sheet.reading.column, "column") if sheet.reading.column else sheet.find(words.FLAG)
    flag = None if flag == assets else flag
    meaning.refuse_unexplained(sheet, [assets, dates, flag, sheet.find(words.KIND)], "members")
    names, is_in = tables.assets_of(sheet, assets), np.ones(len(days), bool)
    if flag is not None:
        is_in = _flags(sheet, flag)
    elif weight is not None and sheet.vendor is vendors.UNKNOWN:  # a fund's smallest weights are rounded to zero
        is_in = tables.amounts(sheet, weight, gaps=True) > 0
    rows = _rows(sheet, days, names, is_in)
    if (firms := constituents.firms(sheet, assets, days)) is not None:
        distinct = rows.assign(firm=firms).drop_duplicates(["date", "asset", "firm"])
        if shared := distinct.loc[distinct.duplicated(["date", "asset"]), "asset"].unique().tolist():
            sheet.warnings.append(f"{sheet.place} has two firms under one ticker, taken for one: {listed(shared)}.")
    return _split(rows, by_spaces=sheet.term(assets) in words.JOINED and len(np.unique(days)) == len(days))


def _split(rows: pd.DataFrame, by_spaces: bool) -> pd.DataFrame:
    """A cell may hold all of a day's members, as in "A,B" or "['A', 'B']"."""
    distinct = rows["asset"].unique()
    if by_spaces or any(map(_SEPARATORS.search, distinct)):
        has_separators = any(map(_SEPARATORS.search, distinct))
        parts = {cell: _SEPARATORS.split(cell) if has_separators else cell.split() for cell in distinct}
        rows = rows.assign(asset=rows["asset"].map(parts)).explode("asset")
        rows["asset"] = rows["asset"].str.strip(" []{}()'\"")
    return rows[rows["asset"] != ""]


def _from_matrix(sheet: Sheet, columns: list[int], days: Dates, assets: tables.Texts) -> pd.DataFrame:
    """`days` and `assets` have an entry for each cell of `columns`, laid end to end."""
    said = {text.casefold() for column in columns for text in sheet.texts(column)[0]}
    if {re.sub(r"[.,]0+$", "", text) for text in said} <= {*words.YES, *words.NO, "", "nan"}:
        is_in = np.concatenate([_flags(sheet, column, gaps=True) for column in columns])
    else:
        values = np.nan_to_num(sheet.numbers(*columns)).ravel()
        totals = pd.Series(values).groupby(days).sum()
        if values.min() < 0 or not (totals.between(0.5, 1.05).all() or totals.between(50, 105).all()):
            raise UserError(
                f"{sheet.place} holds neither 1 and 0 for each stock and date, nor weights that add up to 1."
            )
        is_in = values > 0
    return pd.DataFrame({"date": days, "asset": assets, "is_in": is_in, "place": sheet.place})


def _flags(sheet: Sheet, column: int, gaps: bool = False) -> Bools:
    def word(text: str) -> str:
        return re.sub(r"[.,]0+$", "", text.casefold())

    allowed = {*words.YES, *words.NO, *(("", "nan") if gaps else ())}
    unknown = sheet.where(column, lambda text: word(text) not in allowed)
    if unknown.any():
        sheet.refuse(int(unknown.argmax()), column, "must be 1 or 0, true or false, or yes or no.")
    return sheet.where(column, lambda text: word(text) in words.YES)


def _rows(sheet: Sheet, days: Dates, assets: tables.Texts, is_in: Bools) -> pd.DataFrame:
    return pd.DataFrame({"date": days, "asset": assets, "is_in": is_in, "place": sheet.place})
