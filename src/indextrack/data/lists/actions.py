"""A file of corporate actions: a row for each, with a column for each kind or a column that names the kind."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Bools, Floats
from indextrack.data.lists import tables, words
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import denomination, documents, events, vendors
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

SPLIT, DIVIDEND, CAPITAL, SPIN_OFF, MERGER = "split", "dividend", "return of capital", "spin-off", "merger"
PAYOUT = "payout"
"""Cash whose kind is not given."""
COLUMNS = ["date", "asset", "kind", "ratio", "child", "value"]

_KINDS = {
    **dict.fromkeys(vendors.words("split splits stocksplit reversesplit"), SPLIT),
    **dict.fromkeys(vendors.words("dividend dividends cashdividend specialdividend"), DIVIDEND),
    **dict.fromkeys(vendors.words("returnofcapital capital"), CAPITAL),
    **dict.fromkeys(vendors.words("spinoff demerger"), SPIN_OFF),
    **dict.fromkeys(vendors.words("merger acquisition takeover"), MERGER),
    **dict.fromkeys(("payout", ""), PAYOUT),
}
_NAMES = {
    "kind": vendors.words("kind action type event"),
    "ratio": vendors.words("ratio"),
    "child": vendors.words("child acquirer buyer into"),
    "value": vendors.words("value amount cash cashamount"),
    "split": tuple(name for name, way in vendors.ACTIONS["split"].items() if way == "ratio"),
    "dividend": tuple(name for name, way in vendors.ACTIONS["dividend"].items() if way == "per new share"),
}
_EX_DATE = vendors.words("exdate exdividenddate exdivdate")
_UNREAD = re.compile(r"notes?|comments?|remarks?|source|frequency|(pay|payment|payable|record|declaration)date|")


def read_actions(paths: list[Path], reading: Reading) -> Rows:
    """A row per action, with `COLUMNS`, its `place` in its file, and the `currency` of its value if one is stated."""
    sheets = [
        tables.read_list(document, reading, lambda sheet: any(sheet.find(each) is not None for each in _NAMES.values()))
        for path in paths
        for document in documents.files(path, reading)
    ]
    table = pd.concat(map(_rows, sheets), ignore_index=True)
    warnings = [warning for sheet in sheets for warning in sheet.warnings]
    is_cash = table["kind"].isin([DIVIDEND, CAPITAL, PAYOUT])
    # Of two copies, the one that gives the kind counts.
    by_preference = table.assign(kind=table["kind"].mask(is_cash, "")).iloc[
        np.argsort(table["kind"] == PAYOUT, kind="stable")
    ]
    copies = by_preference.duplicated(COLUMNS).sort_index()
    if copies.any():
        first = table["place"][copies].iloc[0]
        warnings.append(f"data.actions repeats {copies.sum()} of its rows, which count once; the first is {first}.")
    table = table[~copies]
    for row in table[table.duplicated(["date", "asset", "kind"]) & table["kind"].isin([SPLIT, MERGER])][
        :1
    ].itertuples():
        raise UserError(f"{row.place}: {row.asset} has another {row.kind} on {row.date:%Y-%m-%d}; keep one of the two.")
    return Rows(", ".join(map(str, paths)), "a row per action", table.reset_index(drop=True), warnings)


def _rows(sheet: Sheet) -> pd.DataFrame:
    found = {name: column for name, names in _NAMES.items() if (column := sheet.find(names)) is not None}
    dates, assets = _date_column(sheet), tables.asset_column(sheet)
    _refuse_other_columns(sheet, found, [dates, assets])
    days = sheet.dates(dates)[0]
    if np.isnat(days).any():
        sheet.refuse(int(np.isnat(days).argmax()), dates, "is not a date.")
    place = [f"{sheet.place}, {sheet.unit} {line}" for line in sheet.lines]
    table = pd.DataFrame({"date": days, "asset": sheet.cells(assets), "place": place, "child": "", "currency": ""})
    if (unnamed := tables.unnamed(sheet, assets)).any():
        sheet.refuse(int(unnamed.argmax()), assets, "is not an asset's name.")
    numbers = {name: _numbers(sheet, name, found.get(name)) for name in ("ratio", "value", "split", "dividend")}
    money = [found[name] for name in ("value", "dividend") if name in found]
    if money and (units := denomination.stated(sheet, money, are_fields=True)):
        table["currency"] = np.array(units.names, object)[np.broadcast_to(units.codes.max(axis=0), len(table))]

    if "kind" not in found:
        splits = table.assign(kind=SPLIT, ratio=numbers["split"], value=0.0)
        payouts = table.assign(kind=PAYOUT, ratio=0.0, value=numbers["dividend"] + numbers["value"])
        return pd.concat([splits[~splits["ratio"].isin([0, 1])], payouts[payouts["value"] > 0]]).sort_index(
            kind="stable"
        )

    table["kind"] = [_KINDS.get(vendors.plain(text)) for text in sheet.cells(found["kind"])]
    if (unknown := table["kind"].isna().to_numpy()).any():
        kinds = ", ".join([DIVIDEND, CAPITAL, SPLIT, SPIN_OFF, MERGER])
        sheet.refuse(int(unknown.argmax()), found["kind"], f"is no kind of action; those are {kinds}.")
    is_split = (table["kind"] == SPLIT).to_numpy()
    table["ratio"] = np.where(is_split & (numbers["ratio"] == 0), numbers["split"], numbers["ratio"])
    table["value"] = np.where(numbers["value"] == 0, numbers["dividend"], numbers["value"])
    if "ratio" not in found and "split" not in found:  # one column serves both
        table["ratio"], table["value"] = (
            _numbers(sheet, "ratio", found.get("value")) * is_split,
            table["value"] * ~is_split,
        )
    if "child" in found:
        table["child"] = np.where(tables.unnamed(sheet, found["child"]), "", sheet.cells(found["child"]))
    _refuse_incomplete(table, ~is_split & ~np.isin(numbers["split"], [0, 1]))
    return table


def _date_column(sheet: Sheet) -> int:
    column = None if sheet.reading.date_column else sheet.find(_EX_DATE)
    column = tables.date_column(sheet) if column is None else column
    if column is None:
        raise UserError(f"{sheet.place} needs a column `date`, with each action's ex-date.")
    return column


def _refuse_other_columns(sheet: Sheet, found: dict[str, int], used: list[int]) -> None:
    """A column that is not understood could change what a row means."""
    known = {*used, *found.values(), *sheet.currency_columns}
    harmless = (*words.DESCRIPTION, *words.IDENTIFIER, *vendors.CURRENCY)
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


def _numbers(sheet: Sheet, name: str, column: int | None) -> Floats:
    """Zero stands for none. A ratio may be written as 3:2, and 0.3333 is a third."""
    if column is None:
        return np.zeros(len(sheet.lines))
    is_ratio = name in ("ratio", "split")
    values = np.nan_to_num(events.ratios(sheet, column, letters=False) if is_ratio else sheet.numbers(column)[0])
    if any("%" in text for text in sheet.texts(column)[0]):
        sheet.refuse(int(sheet.where(column, lambda text: "%" in text).argmax()), column, "must not be a percentage.")
    if (values < 0).any():
        sheet.refuse(int(values.argmin()), column, "must be a number of zero or more.")
    if is_ratio:
        for ratio in np.unique(values):
            if abs((simple := float(Fraction(ratio).limit_denominator(15))) - ratio) < 5e-5 * min(100 * ratio, 1):
                values[values == ratio] = simple
    return values


def _refuse_incomplete(table: pd.DataFrame, has_a_split_too: Bools) -> None:
    """Refuse a row that lacks what its kind needs, or has what its kind does not read."""
    given = pd.DataFrame({"ratio": table["ratio"] > 0, "child": table["child"] != "", "value": table["value"] > 0})
    kind, is_cash = table["kind"], table["kind"].isin([DIVIDEND, CAPITAL, PAYOUT])
    gives_shares = given["ratio"] & given["child"]
    problems = {
        "needs a ratio, and takes no value or child": (kind == SPLIT)
        & (~given["ratio"] | given["value"] | given["child"]),
        "needs a value, and takes no ratio or child": is_cash
        & (~given["value"] | given["child"] | ~table["ratio"].isin([0, 1])),
        "needs a value, or a child and a ratio": kind.isin([SPIN_OFF, MERGER]) & ~given["value"] & ~gives_shares,
        "for shares needs both a child and a ratio": (kind == MERGER) & given["ratio"] & ~given["child"],
        "cannot give shares of the same stock": table["child"] == table["asset"],
        "has a split beside it, which needs a row of its own": has_a_split_too,
    }
    for problem, wrong in problems.items():
        for row in table[wrong][:1].itertuples():
            raise UserError(f"{row.place}: the {row.kind} of {row.asset} {problem}.")
