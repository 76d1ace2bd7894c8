"""Which rows of a broker's file are positions in stocks, and whether those of one stock may be added up."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from indextrack.data.lists import amounts, tables, words
from indextrack.data.reading.cells import LISTED_TABLES
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed

_DID_TRADE = re.compile(r"(you )?(bought|sold)\b", re.IGNORECASE)
_ONE = re.compile(r"\W?1([.,]0+)?")
_SMALL_PART = 0.01  # of the account


def has_positions(sheet: Sheet) -> bool:
    """Whether a table could list positions, by its header."""
    if sheet.names[1:2] == ["Header"] and "positions" not in sheet.term(0):
        return False
    return (sheet.reading.column or sheet.find(words.SHARES) is not None) and sheet.find(words.OF_TRADES) is None


def refuse_trades(sheet: Sheet) -> None:
    column, description = sheet.find(words.OF_TRADES), sheet.find(words.DESCRIPTION)
    if description is not None and sheet.where(description, lambda text: bool(_DID_TRADE.match(text))).any():
        column = description
    if column is not None:
        raise UserError(
            f"{sheet.place} is a list of trades, by its column {sheet.names[column]}, and not of holdings. "
            "Export the account's positions instead."
        )


def refuse_short_sides(sheet: Sheet) -> None:
    if sheet.term(0).startswith("short") and sheet.names[1:2] == ["Header"]:
        raise UserError(f"{sheet.place} lists short positions; only a long portfolio can be followed.")


def keep_account(sheet: Sheet) -> int | None:
    """All the accounts, or the one that `data.table` names. Returns their column."""
    column = sheet.find(words.ACCOUNT)
    if column is None:
        return None
    accounts = [name for name in dict.fromkeys(sheet.cells(column)) if name and not words.CASH.fullmatch(name)]
    if len(accounts) < 2:
        return column
    chosen, hint = sheet.reading.table, sheet.reading.setting("table", accounts[0])
    if str(chosen) in accounts:
        sheet.keep(sheet.cells(column) == str(chosen))
    elif chosen is None or (isinstance(chosen, int) and chosen <= LISTED_TABLES):  # a number was a table's
        sheet.warnings.append(
            f"{sheet.place} has the accounts {listed(accounts)}, which were added up; {hint} takes one."
        )
    else:
        raise UserError(f"{sheet.place} has the accounts {listed(accounts)}; name one as in {hint}.")
    return column


def leave_out_what_is_no_stock(sheet: Sheet, assets: int, shares: int) -> None:
    """Cash, bonds, derivatives, and small rows without a ticker. A warning names each with its value."""
    names, unnamed = tables.labels(sheet, assets), tables.unnamed(sheet, assets)
    no_shares = sheet.where(shares, lambda text: text.casefold() in words.NO_NAME)
    says_cash = np.zeros(len(names), bool)
    for column in list(sheet.columns)[:4]:
        says_cash |= sheet.where(column, lambda text: text.casefold() == "cash" or bool(words.CASH.fullmatch(text)))
    if (price := sheet.find(words.PRICE)) is not None:  # cash that is counted in units
        no_shares |= sheet.where(price, lambda text: bool(_ONE.fullmatch(text))) & ((names == "CASH") | unnamed)
    values, units = amounts.value_of(replace(sheet, warnings=[]))
    is_small = np.abs(values) <= _SMALL_PART * np.nansum(np.abs(values))
    other = tables.not_stocks(sheet, assets) | (says_cash & no_shares) | (unnamed & (no_shares | is_small))
    if not other.any():
        return
    units = np.where(units != "", units, amounts.row_units(sheet))
    cases = [
        name if np.isnan(value) else f"{name} ({value:,.2f}{f' {unit}' if unit else ''})"
        for name, value, unit in zip(names[other], values[other], units[other], strict=True)
    ]
    sheet.warnings.append(
        f"{sheet.place}: these are not stocks, and were left out: {listed(cases, 30)}. "
        "Cash that may be invested goes in cash=."
    )
    sheet.keep(~other)


def has_margin(sheet: Sheet) -> bool:
    """Whether a column `Type` says only how positions are paid for."""
    column = sheet.find(("type",))
    return column is not None and set(map(str.casefold, sheet.texts(column)[0])) <= {"cash", "margin", "financing", ""}


def check_repeats(sheet: Sheet, rows: pd.DataFrame, understood: list[int | None]) -> None:
    """Lots of one stock are added up, unless a row could be the sum or a copy of the others."""
    _check_firms(sheet, rows)
    keys = [rows["asset"].str.casefold(), rows["account"]]
    repeated = pd.concat([pd.Series(key) for key in keys], axis=1).duplicated(keep=False).to_numpy()
    if not repeated.any():
        return
    acquired, detail = sheet.find(words.ACQUIRED), sheet.find(words.DETAIL)
    dates = None if acquired is None else sheet.cells(acquired)
    for _, lots in rows[repeated].groupby([np.asarray(key)[repeated] for key in keys]):
        _refuse_different_kinds(sheet, lots.index.to_numpy(), understood)
        shares, first = lots["shares"].to_numpy(), lots.iloc[0]
        all_dated = dates is not None and all(any(map(str.isdigit, dates[row])) for row in lots.index)
        is_sum = np.isclose(2 * shares, shares.sum()) & (shares > 0)
        costs = lots["total_cost"].to_numpy()
        if not np.isnan(costs).any():
            is_sum &= np.isclose(2 * costs, costs.sum(), rtol=1e-3)
        are_distinct_lots = all_dated and len({dates[row] for row in lots.index}) == len(lots)  # type: ignore[index]
        if is_sum.any() and not are_distinct_lots and (detail is None or len(lots) == 2):
            raise UserError(
                f"{sheet.place}: of the lines {listed(lots['line'].tolist())} for {first['asset']}, line "
                f"{lots['line'].to_numpy()[is_sum][0]} could be the sum or a copy of the rest. Keep one line for it, "
                "with all its shares."
            )
    if names := list(dict.fromkeys(rows.loc[repeated & rows["acquired"].isna(), "asset"])):
        sheet.warnings.append(f"{sheet.place} has several lines for {listed(names)}; they were added up.")


def _refuse_different_kinds(sheet: Sheet, rows: np.ndarray, understood: list[int | None]) -> None:
    """Lots differ in numbers and dates. A word that differs, such as a side or a currency, makes them no lots."""
    for column in sheet.columns:
        texts = set(sheet.cells(column)[rows]) - {*words.NO_NAME}
        is_harmless = column in understood or sheet.term(column) in (*words.HARMLESS, *words.DESCRIPTION)
        if len(texts) > 1 and not is_harmless and not any(re.search(r"\d", text) for text in texts):
            raise UserError(
                f"{sheet.place}: the lines {listed(sheet.lines[rows].tolist())} are of one asset, but differ in "
                f"{sheet.names[column]} ({listed(sorted(texts))}), so they cannot be added up. Keep one line for it."
            )


def _check_firms(sheet: Sheet, rows: pd.DataFrame) -> None:
    """Rows of one ticker are refused if they differ in currency or security, and named if they differ in name."""
    telling = [column for column in sheet.columns if sheet.term(column) in (*words.IDENTIFIER, *words.DESCRIPTION)]
    said = {sheet.names[column]: (sheet.cells(column), sheet.term(column) in words.IDENTIFIER) for column in telling}
    for name, (cells, is_sure) in (said | {"Currency": (rows["currency"].to_numpy(), True)}).items():
        given = rows.assign(said=[text.upper() for text in cells])[~np.isin(cells, words.NO_NAME)]
        distinct = given.assign(key=given["asset"].str.casefold()).drop_duplicates(["key", "said"])
        for _, own in distinct[distinct.duplicated("key", keep=False)].groupby("key"):
            problem = (
                f"{sheet.place}: the lines {listed(own['line'].tolist())} are of {own['asset'].iloc[0]}, but differ in "
                f"{name} ({listed(sorted(own['said']))})"
            )
            if is_sure:
                raise UserError(f"{problem}, so they cannot be added up. Keep one line for it.")
            sheet.warnings.append(f"{problem}. If they are two firms, give each its own ticker.")
