"""An account's holdings: a row per position, with its shares and perhaps their cost and their value."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data.lists import meaning, tables, words
from indextrack.data.reading import tickers, vendors
from indextrack.data.reading.cells import LISTED_TABLES
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed

_LOTS, _SUMMARIES = ("lot",), ("summary", "")
_DID_TRADE = re.compile(r"(you )?(bought|sold)\b", re.IGNORECASE)
_IN_THOUSANDS = re.compile(r"000|thousand|million|\b(k|mio|mn)\b", re.IGNORECASE)
_VALUES_APART = 0.05  # a few days' move, and far less than a split, a currency or another stock would make


@dataclass(frozen=True)
class Holdings:
    place: str
    vendor: str
    positions: pd.DataFrame
    """A row per `asset`, with its `shares`, `total_cost`, `value` by the file, and first `line`. NaN is not given."""
    warnings: list[str]


def read_holdings(path: Path, reading: Reading, taxed: bool) -> Holdings:
    """Costs that cannot be read are an error only if `taxed`."""
    sheet = tables.read_list(tables.one_file(path, reading), reading, _has_positions)
    _refuse_trades(sheet)
    assets, detail = tables.asset_column(sheet), sheet.find(words.DETAIL)
    shares = tables.value_column(sheet, words.SHARES, [assets])
    if not reading.column and sheet.term(shares) not in words.SHARES:
        hint = reading.setting("column", sheet.names[shares])
        raise UserError(
            f"{sheet.place} has {sheet.names[shares]} beside the assets; it needs a column `shares`. "
            f"If those are numbers of shares, set {hint}."
        )
    accounts = _keep_account(sheet)
    if detail is not None:
        _keep_one_level(sheet, detail)
    _leave_out_what_is_no_stock(sheet, assets, shares)
    _refuse_short_sides(sheet)
    _refuse_other_units(sheet, shares)
    understood = [
        assets,
        shares,
        detail,
        accounts,
        sheet.find(words.ACQUIRED),
        sheet.find(("type",)) if _has_margin(sheet) else None,
    ]
    meaning.refuse_unexplained(sheet, understood, "holdings")

    rows = pd.DataFrame({"asset": tables.assets_of(sheet, assets), "shares": tables.amounts(sheet, shares)})
    rows["total_cost"] = _costs(sheet, rows["shares"].to_numpy(), taxed)
    rows["value"], rows["line"] = _values(sheet), sheet.lines
    _check_repeats(sheet, rows, accounts, understood)
    by_asset = rows[rows["shares"] > 0].groupby("asset", sort=False)
    positions = by_asset[["shares", "total_cost", "value"]].agg(lambda each: each.sum(skipna=False))
    positions["line"] = by_asset["line"].min()
    return Holdings(sheet.place, sheet.vendor.name, positions.reset_index(), sheet.warnings)


def on_market(holdings: Holdings, market: Market) -> tuple[pd.DataFrame, list[str]]:
    """The positions by their column of the market, with its names, and its `price` and `value`; and warnings."""
    positions, names = holdings.positions, holdings.positions["asset"].tolist()
    columns = tickers.places(names, market.assets)
    columns[[name == "Cash" for name in names]] = -1  # not the ticker CASH
    prices = np.append(market.prices[-1], np.nan)[columns]  # an unknown asset's place is -1, the NaN
    for name, line in positions.loc[~(prices > 0), ["asset", "line"]].to_numpy():
        remedy = "give it as cash=N instead" if "cash" in name.lower() else "add it to the data, or take it out"
        if near := tickers.near(name, market.assets):
            remedy = f"if it is {' or '.join(near)}, spell it so"
        raise UserError(
            f"{holdings.place}, line {line}: {name} has no price on {market.dates[-1]}, the last day of the data; "
            f"{remedy}."
        )
    warnings = [*holdings.warnings, *tickers.respelt(names, market.assets, holdings.place)]
    found = positions[["shares", "total_cost", "value"]].groupby(columns).agg(lambda each: each.sum(skipna=False))
    found = found.rename(columns={"value": "value_in_file"})
    found.insert(0, "asset", [market.assets[column] for column in found.index])
    found["price"] = market.prices[-1, found.index.to_numpy(int)]
    found["value"] = found["shares"] * found["price"]
    apart = found[(found["value"] - found["value_in_file"]).abs() > _VALUES_APART * found["value"]]
    if len(apart):
        cases = [f"{row.asset} {row.value_in_file:,.2f} against {row.value:,.2f}" for row in apart.itertuples()]
        warnings.append(
            f"Values in {holdings.place} differ from ours: {listed(cases)}. Before you trade, check that the prices "
            "are today's, as traded, in the account's currency, and of the same securities."
        )
    return found, warnings


def _has_positions(sheet: Sheet) -> bool:
    if sheet.names[1:2] == ["Header"] and "positions" not in sheet.term(0):
        return False
    return (sheet.reading.column or sheet.find(words.SHARES) is not None) and sheet.find(words.OF_TRADES) is None


def _refuse_trades(sheet: Sheet) -> None:
    column, description = sheet.find(words.OF_TRADES), sheet.find(words.DESCRIPTION)
    if description is not None and sheet.where(description, lambda text: bool(_DID_TRADE.match(text))).any():
        column = description
    if column is not None:
        raise UserError(
            f"{sheet.place} is a list of trades, by its column {sheet.names[column]}, and not of holdings. "
            "Export the account's positions instead."
        )


def _keep_account(sheet: Sheet) -> int | None:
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


def _keep_one_level(sheet: Sheet, column: int) -> None:
    """Summaries where there are any, and else the lots that make them."""
    levels = np.array([vendors.plain(text) for text in sheet.cells(column)])
    unknown = ~np.isin(levels, [*_LOTS, *_SUMMARIES])
    if unknown.any():
        sheet.refuse(int(unknown.argmax()), column, "is a level of detail that is not known; export summaries.")
    if np.isin(levels, _SUMMARIES).any():
        sheet.keep(np.isin(levels, _SUMMARIES))


def _leave_out_what_is_no_stock(sheet: Sheet, assets: int, shares: int) -> None:
    names = tables.labels(sheet, assets)
    no_shares = sheet.where(shares, lambda text: text.casefold() in words.NO_NAME)
    says_cash = np.zeros(len(names), bool)
    for column in list(sheet.columns)[:4]:
        says_cash |= sheet.where(column, lambda text: text.casefold() == "cash" or bool(words.CASH.fullmatch(text)))
    if (price := sheet.find(("price", "lastprice", "shareprice"))) is not None:  # cash that is counted in units
        no_shares |= sheet.where(price, lambda text: bool(re.fullmatch(r"\W?1([.,]0+)?", text))) & (names == "CASH")
    other = tables.not_stocks(sheet, assets) | (says_cash & no_shares)
    if not other.any():
        return
    values = _values(replace(sheet, warnings=[]))
    cases = [
        name if np.isnan(value) else f"{name} ({value:,.2f})"
        for name, value in zip(names[other], values[other], strict=True)
    ]
    sheet.warnings.append(
        f"{sheet.place}: these are not stocks, and were left out: {listed(cases, 10)}. "
        "Cash that may be invested goes in cash=."
    )
    sheet.keep(~other)


def _refuse_short_sides(sheet: Sheet) -> None:
    if sheet.term(0).startswith("short") and sheet.names[1:2] == ["Header"]:
        raise UserError(f"{sheet.place} lists short positions; only a long portfolio can be followed.")


def _refuse_other_units(sheet: Sheet, shares: int) -> None:
    if _IN_THOUSANDS.search(sheet.names[shares]):
        raise UserError(f"{sheet.place}: its column {sheet.names[shares]} does not count single shares; make it do so.")
    is_money = sheet.where(shares, lambda text: bool(re.search(r"[$€£¥%]|[A-Z]{3}", text)))
    if is_money.any():
        sheet.refuse(int(is_money.argmax()), shares, "is not a number of shares; name their column in data.column.")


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


def _has_margin(sheet: Sheet) -> bool:
    """Whether a column `Type` says only how positions are paid for."""
    column = sheet.find(("type",))
    return column is not None and {text.casefold() for text in sheet.texts(column)[0]} <= {
        "cash",
        "margin",
        "financing",
        "",
    }


def _check_repeats(sheet: Sheet, rows: pd.DataFrame, accounts: int | None, understood: list[int | None]) -> None:
    """Lots of one stock are added up, unless a row could be the sum or a copy of the others."""
    keys = [rows["asset"].str.casefold(), *([] if accounts is None else [sheet.cells(accounts)])]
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
                f"{lots['line'].to_numpy()[is_sum][0]} could be the sum or a copy of the rest. Keep one line for it."
            )
    names = list(dict.fromkeys(rows.loc[repeated, "asset"]))
    sheet.warnings.append(f"{sheet.place} has several lines for {listed(names)}; they were added up.")


def _costs(sheet: Sheet, shares: Floats, taxed: bool) -> Floats:
    try:
        if (column := sheet.find(words.TOTAL_COST)) is not None:
            return tables.amounts(sheet, column)
        if (column := sheet.find(words.COST_PER_SHARE)) is not None:
            return tables.amounts(sheet, column) * shares
        if (column := sheet.find(words.EITHER_COST)) is not None:
            raise UserError(
                f"{sheet.place}: {sheet.names[column]} could be the cost of one share or of the whole position; "
                "rename it to average_cost or total_cost."
            )
    except UserError:
        if taxed:
            raise
    return np.full(len(shares), np.nan)


def _values(sheet: Sheet) -> Floats:
    column = sheet.find(words.VALUE)
    if column is not None and not (sheet.reading.column and column == sheet.named(sheet.reading.column, "column")):
        try:
            return sheet.numbers(column)[0]
        except UserError as error:
            sheet.warnings.append(f"The file's values could not be compared with ours. {error}")
    return np.full(len(sheet.lines), np.nan)
