"""A file of an owner's recent trades, which tell what would be a wash sale."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data.lists import lots, meaning, tables, words
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import documents, vocabulary
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

COLUMNS = ["date", "asset", "shares", "price", "total_cost", "acquired"]

_DATE_SOLD = vocabulary.words("datesold solddate saledate closeddate dateclosed")
_DATE = (*_DATE_SOLD, *vocabulary.words("tradedate transactiondate rundate activitydate"), *words.DATE)
_PRICE = vocabulary.words("price tradeprice fillprice")
_COST = (*words.TOTAL_COST, *words.COST_PER_SHARE, *words.EITHER_COST)
_SIDE = vocabulary.words("side action buysell bs transactiontype transcode type")
_FEE = vocabulary.words("fee fees commission commissions feescomm")
_PROCEEDS = vocabulary.words("proceeds totalproceeds saleproceeds salesproceeds netproceeds grossproceeds")
_BUYS = re.compile(r"(you )?(buy|bought|bot|b|purchase|reinvest\w*)\b(?!.*cover).*", re.IGNORECASE)
_SELLS = re.compile(r"(you )?(sell|sold|sld|s|sale)\b(?!.*short).*", re.IGNORECASE)
_FEES_AT_MOST = 0.02  # of a purchase


def read_history(path: Path, reading: Reading) -> Rows:
    """A row per trade, with `COLUMNS`. A sale has negative shares, and its price is net of any fee in the file.

    A header alone says that there were no trades.
    """
    sheet = tables.read_list(documents.one_file(path, reading), reading, _has_trades, may_be_empty=True)
    assets, side = tables.asset_column(sheet), sheet.find(_SIDE)
    dates = sheet.named(reading.date_column, "date_column") if reading.date_column else sheet.find(_DATE)
    shares = sheet.named(reading.column, "column") if reading.column else sheet.find(words.SHARES)
    price = sheet.find(_PRICE)
    if dates is None or shares is None or price is None:
        raise UserError(
            f"{sheet.place} has {', '.join(filter(None, sheet.names))}; `history` needs the columns date, asset, "
            "shares and price, and for a sale total_cost."
        )
    if side is not None:  # a broker's list also has dividends and transfers of cash
        sheet.keep(sheet.where(side, _is_a_trade) | ~sheet.where(shares, _is_nothing))
    if not len(sheet.lines):
        return Rows(sheet.place, "no trades", pd.DataFrame(columns=COLUMNS), sheet.warnings)
    other_dates = [column for column in sheet.columns if sheet.term(column).startswith("settle")]
    meaning.refuse_unexplained(sheet, [dates, assets, side, sheet.find(words.ACQUIRED), *other_dates], "trades")

    days, prices = sheet.required_dates(dates), tables.amounts(sheet, price)
    counts = _signed_shares(sheet, shares, side)
    if sheet.term(dates) in _DATE_SOLD:
        if side is not None and (counts > 0).any():
            problem = f"is a purchase, but {sheet.names[dates]} dates a sale; correct it, or call that column date."
            sheet.refuse(int((counts > 0).argmax()), side, problem)
        counts = -np.abs(counts)
    costs, fees = _costs(sheet, counts), np.abs(np.nan_to_num(tables.numbers_or_gaps(sheet, sheet.find(_FEE))))
    acquired = lots.dates(sheet, words.ACQUIRED)
    is_unclear = (counts > 0) & ((np.abs(costs - counts * prices) > _FEES_AT_MOST * costs + fees) | (acquired < days))
    if (counts > 0).all():  # where there are signs, they decide
        is_unclear |= tables.numbers_or_gaps(sheet, sheet.find(_PROCEEDS)) > 0
    for column in [column for column in sheet.columns if re.search("gain|profit|pnl", sheet.term(column))]:
        is_unclear |= (counts > 0) & ~sheet.where(column, _is_nothing)
    if side is None and is_unclear.any():
        problem = "has a cost, a gain, proceeds or an earlier date as a sale does; give a sale's shares a minus sign."
        sheet.refuse(int(is_unclear.argmax()), shares, problem)
    prices, costs = prices + fees / counts * (counts < 0), np.where((counts < 0) & (costs > 0), costs, np.nan)
    values = days, tables.assets_of(sheet, assets), counts, prices, costs, acquired
    return Rows(sheet.place, "a row per trade", pd.DataFrame(dict(zip(COLUMNS, values, strict=True))), sheet.warnings)


def _has_trades(sheet: Sheet) -> bool:
    return sheet.find(words.SHARES) is not None and sheet.find(_DATE) is not None


def _is_a_trade(text: str) -> bool:
    return bool(_BUYS.fullmatch(text) or _SELLS.fullmatch(text)) and "dividend" not in text.casefold()


def _is_nothing(text: str) -> bool:
    return text.casefold() in words.NO_NAME or not re.search("[1-9]", text)


def _signed_shares(sheet: Sheet, column: int, side: int | None) -> Floats:
    shares = np.nan_to_num(sheet.numbers(column)[0])
    if not shares.all():
        sheet.refuse(int((shares == 0).argmax()), column, "must be a number of shares, with a minus sign for a sale.")
    if side is None:
        return shares
    buys, sells = (sheet.where(side, lambda text: bool(each.fullmatch(text))) for each in (_BUYS, _SELLS))  # noqa: B023
    if (unclear := ~sells & ~(buys & (shares > 0))).any():
        sheet.refuse(int(unclear.argmax()), side, "is not a plain purchase or sale; write buy or sell, or take it out.")
    return np.where(sells, -np.abs(shares), shares)


def _costs(sheet: Sheet, shares: Floats) -> Floats:
    """What each row's shares cost in all, or NaN."""
    column = sheet.find(_COST)
    if column is None:
        return np.full(len(shares), np.nan)
    if sheet.term(column) in words.EITHER_COST:
        raise UserError(
            f"{sheet.place}: its column {sheet.names[column]} could be the cost of one share or of all that were sold; "
            "call it average_cost or total_cost."
        )
    costs = np.abs(sheet.numbers(column)[0])
    return costs if sheet.term(column) in words.TOTAL_COST else costs * np.abs(shares)
