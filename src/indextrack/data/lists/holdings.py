"""An account's holdings as its broker states them: positions, their lots, and the rates between their currencies."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.data.lists import amounts, dating, lots, meaning, positions, tables, words
from indextrack.data.rates import Rates
from indextrack.data.reading import documents, vocabulary
from indextrack.data.reading.documents import Document
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed


@dataclass(frozen=True)
class Holdings:
    """What an account holds. Money is in each position's own currency, and NaN where it is not given.

    Attributes:
        place: The file, for messages.
        sheet: Its rows of stocks; of a folder, those of its last file.
        day: The day that it is of, or NaT.
        positions: A row per `asset`, with its `shares`, `total_cost`, and `price` and `value` by the file; its
            `currency` and the `unit` that it is quoted in, which may be empty; its ISIN or the like as `identifier`;
            and its first `line`.
        lots: A row per lot, with `lots.COLUMNS`. They add up to the positions.
        rates: The exchange rates that the file gives or implies.
        warnings: What was left out, or taken for granted.
    """

    place: str
    sheet: Sheet
    day: np.datetime64
    positions: pd.DataFrame
    lots: pd.DataFrame
    rates: Rates
    warnings: list[str]

    @property
    def accounts(self) -> list[str]:
        """The accounts whose positions were added up, if the file names any."""
        column = self.sheet.find(words.ACCOUNT)
        return [] if column is None else [name for name in dict.fromkeys(self.sheet.cells(column)) if name]


def read_holdings(path: Path, reading: Reading, taxed: bool) -> Holdings:
    """One file, or a folder with the lots of one stock in each. Costs that cannot be read are an error if `taxed`."""
    found = documents.files(path, reading)
    parts = []
    for document in found:
        sheet = tables.read_list(document, reading, positions.has_positions)
        if not lots.name_the_stock(sheet, document.name) and len(found) > 1:
            raise UserError(f"{path} holds {len(found)} files; name one of them.")
        parts.append(_read(document, sheet, taxed))
    if len(parts) == 1:
        return parts[0]
    held = pd.concat([part.positions for part in parts], ignore_index=True)
    if twice := held.loc[held.duplicated("asset"), "asset"].tolist():
        raise UserError(f"{path} has several files for {listed(twice)}; keep one for each stock.")
    every_lot = pd.concat([part.lots for part in parts], ignore_index=True)
    warnings = [warning for part in parts for warning in part.warnings]
    day = np.min([part.day for part in parts])
    return replace(parts[-1], place=str(path), day=day, positions=held, lots=every_lot, warnings=warnings)


def _read(document: Document, sheet: Sheet, taxed: bool) -> Holdings:
    positions.refuse_trades(sheet)
    assets = tables.asset_column(sheet)
    shares = _shares_column(sheet, assets)
    lots.mark_rows_under_positions(sheet, assets)
    accounts = positions.keep_account(sheet)
    details = lots.set_aside(sheet, assets, accounts)
    with_cash = replace(sheet, warnings=[])
    positions.leave_out_what_is_no_stock(sheet, assets, shares)
    positions.refuse_short_sides(sheet)
    understood = [assets, shares, accounts, *map(sheet.find, (words.DETAIL, words.ACQUIRED, words.HELD_SINCE))]
    understood += [sheet.find(vocabulary.RATE), sheet.find(("type",)) if positions.has_margin(sheet) else None]
    understood += [column for column in sheet.columns if words.LIKE_SHARES.match(sheet.term(column))]
    meaning.refuse_unexplained(sheet, understood, "holdings")

    rows, rates = _rows(sheet, assets, shares, accounts, taxed)
    positions.check_repeats(sheet, rows, understood)
    every_lot, about_lots = lots.table(rows, _details(details, rows, assets, shares, accounts), sheet.place)
    if missed := rows.loc[(rows["shares"] == 0) & (rows["value"] > 0), "asset"].tolist():
        sheet.warnings.append(
            f"{sheet.place} has a value and no shares for {listed(missed, 20)}. They count as not held, and may be "
            "bought again; if they are pledged or lent, write in their number."
        )
    by_asset = rows[rows["shares"] > 0].groupby("asset", sort=False)
    held = by_asset[["shares", "total_cost", "value"]].sum(skipna=False)
    held = held.join(by_asset[["price", "currency", "unit", "identifier"]].max()).join(by_asset["line"].min())
    rates = replace(rates, base=rates.base or amounts.base_of(with_cash))
    warnings = list(dict.fromkeys([*sheet.warnings, *about_lots]))
    return Holdings(sheet.place, sheet, _day(sheet, document), held.reset_index(), every_lot, rates, warnings)


def _shares_column(sheet: Sheet, assets: int) -> int:
    column = tables.value_column(sheet, words.SHARES, [assets])
    if not sheet.reading.column and sheet.term(column) not in words.SHARES:
        hint = sheet.reading.setting("column", sheet.names[column])
        raise UserError(
            f"{sheet.place} has {sheet.names[column]} beside the assets; it needs a column `shares`. "
            f"If those are numbers of shares, set {hint}."
        )
    return column


def _rows(sheet: Sheet, assets: int, shares: int, accounts: int | None, taxed: bool) -> tuple[pd.DataFrame, Rates]:
    """A row for each of the sheet's, and the file's rates."""
    names, identifiers = tables.assets_of(sheet, assets), sheet.find(words.IDENTIFIER)
    counts = amounts.shares_of(sheet, shares, names)
    money, rates = amounts.money_of(sheet, counts, taxed)
    rows = money.assign(
        asset=names,
        shares=counts,
        line=sheet.lines,
        account="" if accounts is None else sheet.cells(accounts),
        identifier="" if identifiers is None else sheet.cells(identifiers),
        acquired=lots.dates(sheet, words.ACQUIRED),
        held_since=lots.dates(sheet, words.HELD_SINCE),
    )
    return rows.astype(dict.fromkeys(["asset", "account", "identifier", "currency", "unit"], "str")), rates


def _details(
    sheet: Sheet | None, rows: pd.DataFrame, assets: int, shares: int, accounts: int | None
) -> pd.DataFrame | None:
    """The rows of the lots that stand under the stocks among `rows`."""
    if sheet is None:
        return None
    sheet.keep(np.isin(sheet.cells(assets), rows["asset"]))
    try:
        return _rows(sheet, assets, shares, accounts, taxed=False)[0] if len(sheet.lines) else None
    except UserError as error:
        sheet.warnings.append(f"{error} So the lots were not read, and each position counts as one.")
        return None


def _day(sheet: Sheet, document: Document) -> np.datetime64:
    """It serves only a check, so a date that could be read in two ways is none."""
    try:
        column = tables.date_column(sheet)
        if column is None or not len(sheet.lines):
            return dating.of_file(sheet, document.name)
        return sheet.dates(column)[0].max()
    except UserError:
        return dating.NOT_A_DAY
