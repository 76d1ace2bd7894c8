"""A file of corporate actions: a row for each, with a column for each kind or a column that names the kind."""

import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data.lists import tables, words
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import currencies, denomination, documents, events, vocabulary
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed

SPLIT, DIVIDEND, CAPITAL, SPIN_OFF, MERGER = "split", "dividend", "return of capital", "spin-off", "merger"
PAYOUT = "payout"
"""Cash whose kind is not given."""
CASH = [DIVIDEND, CAPITAL, PAYOUT]
COLUMNS = ["date", "asset", "kind", "ratio", "child", "value"]

_OTHER_UNIT = re.compile(r"%|cent|pence", re.IGNORECASE)
_KINDS = {
    **dict.fromkeys(vocabulary.words("split splits stocksplit reversesplit"), SPLIT),
    **dict.fromkeys(vocabulary.words("dividend dividends cashdividend specialdividend"), DIVIDEND),
    **dict.fromkeys(vocabulary.words("returnofcapital capital"), CAPITAL),
    **dict.fromkeys(vocabulary.words("spinoff demerger"), SPIN_OFF),
    **dict.fromkeys(vocabulary.words("merger acquisition takeover"), MERGER),
    **dict.fromkeys(("payout", ""), PAYOUT),
}
_NAMES = {
    "kind": vocabulary.words("kind action type event"),
    "ratio": vocabulary.words("ratio"),
    "child": vocabulary.words("child acquirer buyer into"),
    "value": vocabulary.words("value amount cash cashamount"),
    "split": tuple(name for name, way in vocabulary.ACTIONS["split"].items() if way == "ratio"),
    "dividend": tuple(name for name, way in vocabulary.ACTIONS["dividend"].items() if way == "per new share"),
}
_EX_DATE = vocabulary.words("exdate exdividenddate exdivdate")
_UNREAD = re.compile(r"notes?|comments?|remarks?|source|frequency|(pay|payment|payable|record|declaration)date|")


def read_actions(paths: list[Path], reading: Reading) -> Rows:
    """A row per action, with `COLUMNS`, its `place` in its file, and any `currency` or shared `sign` of its value."""
    parts: list[pd.DataFrame] = []
    warnings = []
    for path in paths:
        for document in documents.files(path, reading):
            sheet = tables.read_list(document, reading, lambda sheet: bool(_columns(sheet)))
            if sheet.find(words.ASSET) is None and not reading.asset_column and document.name != path.stem:
                sheet.put(len(sheet.names), [document.name] * len(sheet.lines), "asset")  # one of a folder
            parts.append(_rows(sheet).assign(file=len(parts)))
            warnings += sheet.warnings
    table = pd.concat(parts, ignore_index=True)
    return Rows(", ".join(map(str, paths)), "a row per action", table, warnings)


def refuse(rows: pd.DataFrame, problem: str) -> None:
    """Refuse the first of these actions, if there is any."""
    for row in rows.itertuples():
        raise UserError(f"{row.place}: the {row.kind} of {row.asset} on {row.date:%Y-%m-%d} {problem}.")


def _columns(sheet: Sheet) -> dict[str, int]:
    return {name: column for name, names in _NAMES.items() if (column := sheet.find(names)) is not None}


def _rows(sheet: Sheet) -> pd.DataFrame:
    found, dates, assets = _columns(sheet), _date_column(sheet), tables.asset_column(sheet)
    _refuse_other_columns(sheet, found, [dates, assets])
    days = sheet.required_dates(dates)
    if (unnamed := tables.unnamed(sheet, assets)).any():
        sheet.refuse(int(unnamed.argmax()), assets, "is not an asset's name.")
    place = [f"{sheet.place}, {sheet.unit} {line}" for line in sheet.lines]
    table = pd.DataFrame({"date": days, "asset": sheet.cells(assets), "place": place, "child": "", "currency": ""})
    if "kind" in found:
        table = _by_kind(sheet, found, table)
    else:
        table["ratio"] = _numbers(sheet, found.get("split"), are_ratios=True)
        table["value"] = _numbers(sheet, found.get("dividend", found.get("value")))
    money = [found[name] for name in ("value", "dividend") if name in found]
    if money and (units := denomination.stated(sheet, money, are_fields=True)):
        table["currency"] = np.array(units.names, object)[np.broadcast_to(units.codes.max(axis=0), len(table))]
    table["sign"] = ""
    for column in money:
        signs = [currencies.shared_sign(f"{sheet.names[column]} {cell}") for cell in sheet.cells(column)]
        table["sign"] = table["sign"].where(table["sign"] != "", signs)
    if "kind" in found:
        return table
    if (blank := ~np.any([sheet.where(column, _has_a_digit) for column in found.values()], axis=0)).any():
        sheet.warnings.append(
            f"These rows state no action, and were left out: {listed(table['place'][blank].tolist())}."
        )
    splits = table[~table["ratio"].isin([0, 1])].assign(kind=SPLIT, value=0.0)
    return pd.concat([splits, table[table["value"] > 0].assign(kind=PAYOUT, ratio=0.0)]).sort_index(kind="stable")


def _by_kind(sheet: Sheet, found: dict[str, int], table: pd.DataFrame) -> pd.DataFrame:
    """The table with each row's kind, ratio, child and value."""
    table["kind"] = [_KINDS.get(vocabulary.plain(text)) for text in sheet.cells(found["kind"])]
    if (unknown := table["kind"].isna().to_numpy()).any():
        kinds = ", ".join([DIVIDEND, CAPITAL, SPLIT, SPIN_OFF, MERGER])
        sheet.refuse(int(unknown.argmax()), found["kind"], f"is no kind of action; those are {kinds}.")
    is_split = (table["kind"] == SPLIT).to_numpy()
    ratios, splits = (_numbers(sheet, found.get(name), are_ratios=True) for name in ("ratio", "split"))
    refuse(table[~is_split & ~np.isin(splits, [0, 1])], "has a split beside it, which needs a row of its own")
    if not found.keys() & {"ratio", "split"} and "value" in found:  # one column serves both
        cells, of_splits = sheet.cells(found["value"]), replace(sheet)
        of_splits.put(found["value"], np.where(is_split, cells, "").tolist())
        sheet.put(found["value"], np.where(is_split, "", cells).tolist())
        splits = _numbers(of_splits, found["value"], are_ratios=True)
    values, dividends = (_numbers(sheet, found.get(name)) for name in ("value", "dividend"))
    table["ratio"] = np.where(is_split & (ratios == 0), splits, ratios)
    table["value"] = np.where(values == 0, dividends, values)
    if "child" in found:
        table["child"] = np.where(tables.unnamed(sheet, found["child"]), "", sheet.cells(found["child"]))
    _refuse_incomplete(table)
    table.loc[table["kind"].isin(CASH), "ratio"] = 0.0
    return table


def _has_a_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _date_column(sheet: Sheet) -> int:
    column = None if sheet.reading.date_column else sheet.find(_EX_DATE)
    column = tables.date_column(sheet) if column is None else column
    if column is None:
        raise UserError(f"{sheet.place} needs a column `date`, with each action's ex-date.")
    return column


def _refuse_other_columns(sheet: Sheet, found: dict[str, int], used: list[int]) -> None:
    """A column that is not understood could change what a row means."""
    known = {*used, *found.values(), *sheet.currency_columns}
    harmless = (*words.DESCRIPTION, *words.IDENTIFIER, *vocabulary.CURRENCY)
    others = [
        sheet.names[column]
        for column in sheet.columns
        if column not in known and sheet.term(column) not in harmless and not _UNREAD.fullmatch(sheet.term(column))
    ]
    wide = found.keys() & {"split", "dividend", "value"}
    if others or ("kind" not in found and (not wide or found.keys() - wide or wide >= {"dividend", "value"})):
        has = f"has the column {others[0]}, which is not known" if others else "does not say what its rows are"
        raise UserError(
            f"{sheet.place} {has}. Beside date and asset, data.actions needs dividend, split or both; or else kind, "
            "with ratio, child and value."
        )


def _numbers(sheet: Sheet, column: int | None, are_ratios: bool = False) -> Floats:
    """Zero stands for none. A ratio may be written as 3:2, and 0.3333 is a third."""
    if column is None:
        return np.zeros(len(sheet.lines))
    if _OTHER_UNIT.search(sheet.names[column]):
        raise UserError(f"{sheet.place} has the column {sheet.names[column]}; give it in the unit of the prices.")
    values = np.nan_to_num(events.ratios(sheet, column, letters=False) if are_ratios else sheet.numbers(column)[0])
    if (in_percent := sheet.where(column, lambda text: "%" in text)).any():
        sheet.refuse(int(in_percent.argmax()), column, "must not be a percentage.")
    if (values < 0).any():
        sheet.refuse(int(values.argmin()), column, "must be a number of zero or more.")
    for ratio in np.unique(values) if are_ratios else ():
        if abs((simple := float(Fraction(ratio).limit_denominator(15))) - ratio) < 5e-5 * min(100 * ratio, 1):
            values[values == ratio] = simple
    return values


def _refuse_incomplete(table: pd.DataFrame) -> None:
    """Refuse a row that lacks what its kind needs, or has what its kind does not read."""
    kind, ratio, child, value = table["kind"], table["ratio"] > 0, table["child"] != "", table["value"] > 0
    refuse(table[(kind == SPLIT) & (~ratio | value | child)], "needs a ratio, and takes no value or child")
    has_more = child | ~table["ratio"].isin([0, 1])
    refuse(table[kind.isin(CASH) & (~value | has_more)], "needs a value, and takes no ratio or child")
    refuse(table[kind.isin([SPIN_OFF, MERGER]) & ~value & ~(ratio & child)], "needs a value, or a child and a ratio")
    refuse(table[(kind == MERGER) & ratio & ~child], "has a ratio, and so needs a child")
    refuse(table[table["child"] == table["asset"]], "cannot give shares of the same stock")
