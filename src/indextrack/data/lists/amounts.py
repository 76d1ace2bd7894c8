"""What each row of an account counts and is worth: its shares, cost, price and value, in the row's own currency."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data import rates
from indextrack.data.lists import tables, words
from indextrack.data.lists.tables import Texts
from indextrack.data.rates import Rates
from indextrack.data.reading import currencies, vendors, vocabulary
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed

ANY_DAY = np.array(["1700-01-01"], "datetime64[D]")
"""The date of an account's own rates, which hold whenever they are asked for."""
_IN_THOUSANDS = re.compile(r"000|thousand|million|\b(k|mio|mn)\b", re.IGNORECASE)
_UNNAMED_BASE = "its base"


class Money(NamedTuple):
    """A column of amounts, and the currency or minor unit of each where the column itself says."""

    values: Floats
    units: Texts

    def in_major(self, of_rows: Texts) -> "Money":
        """The amounts in major units. An amount that names no unit is in its row's."""
        units = _first_said(self.units, of_rows)
        return Money(self.values / currencies.per_majors(units), currencies.majors(units))

    def converted(self, targets: Texts, known: Rates) -> Floats:
        """The amounts in these currencies, or NaN where there is no rate."""
        values = self.values.copy()
        for source, target in {pair for pair in zip(self.units, targets, strict=True) if all(pair)}:
            values[(self.units == source) & (targets == target)] *= known.on(ANY_DAY, source, target)[0]
        return values


def shares_of(sheet: Sheet, column: int, assets: Texts) -> Floats:
    """All the shares of each row. Other columns of shares are added, known to be included, or named."""
    if _IN_THOUSANDS.search(sheet.names[column]):
        raise UserError(f"{sheet.place}: its column {sheet.names[column]} does not count single shares; make it do so.")
    is_money = sheet.where(column, lambda text: bool(re.search(r"[$€£¥%]|[A-Z]{3}", text)))
    if is_money.any():
        sheet.refuse(int(is_money.argmax()), column, "is not a number of shares; name their column in data.column.")
    main = tables.amounts(sheet, column)
    shares = main.copy()
    for other in [each for each in sheet.columns if each != column]:
        name, term = sheet.names[other], sheet.term(other)
        if term in sheet.vendor.more_shares and not sheet.reading.column:
            more = tables.amounts(sheet, other, gaps=True)
            shares += more
            said = "were added to the holdings, though they may not be free to sell"
        elif words.LIKE_SHARES.match(term) and term not in sheet.vendor.shares_counted:
            more = np.nan_to_num(tables.numbers_or_gaps(sheet, other))
            more = more * (more != main).any()
            said = f"were not counted. If {sheet.names[column]} leaves them out, add them to it"
        else:
            continue
        if more.any():
            cases = [f"{asset} {count:,.10g}" for asset, count in zip(assets, more, strict=True) if count]
            sheet.warnings.append(f"{sheet.place}: the shares in {name} ({listed(cases, 20)}) {said}.")
    return shares


def money_of(sheet: Sheet, shares: Floats, taxed: bool) -> tuple[pd.DataFrame, Rates]:
    """Each row's `total_cost`, `price` and `value`, their `currency`, and the `unit` it is quoted in; and the rates."""
    price, value, local = _price(sheet), value_of(sheet), _local_value(sheet)
    cost = _cost(sheet, shares, value, taxed)
    quoted_in = _first_said(row_units(sheet), price.units, local.units)
    units = quoted_in if (quoted_in != "").any() else _first_said(value.units, cost.units)
    own = currencies.majors(units)
    if sheet.find(words.TOTAL_COST) is not None:  # beside a price in pence, a total is in pounds if the value is
        cost = Money(
            cost.values, _first_said(cost.units, np.where(currencies.majors(value.units) == own, value.units, ""))
        )
    price, value, local, cost = (each.in_major(units) for each in (price, value, local, cost))
    worth = np.where(np.isnan(local.values), price.values * shares, local.values)
    known = _rates(sheet, own, units, worth, value)

    total_cost = cost.converted(own, known)
    if taxed and (lost := np.isnan(total_cost) & ~np.isnan(cost.values)).any():
        raise UserError(
            f"{sheet.place}, {sheet.unit} {sheet.lines[lost][0]}: the cost is in another currency than the stock, and "
            "there is no rate between them; add a column fx_rate_to_base."
        )
    values = np.where((value.units != own) & (own != "") & ~np.isnan(worth), worth, value.converted(own, known))
    columns = {"unit": quoted_in, "currency": own, "total_cost": total_cost, "price": price.converted(own, known)}
    return pd.DataFrame(columns | {"value": np.where(np.isnan(values), local.values, values)}), known


def row_units(sheet: Sheet) -> Texts:
    """The currency or minor unit that each row names in a column for it; empty for none."""
    local = sheet.find(words.LOCAL_VALUE)
    columns = sheet.currency_columns[-1:] or [
        each for each in [local] if each is not None and sheet.holds_only_words(each)
    ]
    if not columns or not len(sheet.lines):
        return np.full(len(sheet.lines), currencies.in_title(sheet.title), object)
    return np.array(list(map(currencies.named, sheet.cells(columns[0]))), object)


def base_of(sheet: Sheet) -> str:
    """The account's currency, if some row has a rate of 1. That may be a row of cash."""
    given, units = tables.numbers_or_gaps(sheet, sheet.find(vocabulary.RATE)), row_units(sheet)
    return rates.base_of({unit: rate for unit, rate in zip(units, given, strict=True) if unit})


def value_of(sheet: Sheet) -> Money:
    column = sheet.find(words.VALUE)
    is_shares = sheet.reading.column and column == sheet.named(sheet.reading.column, "column")
    return _for_a_check(sheet, None if is_shares else column)


def _price(sheet: Sheet) -> Money:
    """In a list of lots from elsewhere, a bare Price may be what was paid."""
    is_doubtful = sheet.vendor is vendors.UNKNOWN and sheet.find(words.ACQUIRED) is not None
    return _for_a_check(sheet, sheet.find([name for name in words.PRICE if name != "price" or not is_doubtful]))


def _local_value(sheet: Sheet) -> Money:
    """Degiro gives the currency under this name, and the amount in the same cell or in a column without a name."""
    column = sheet.find(words.LOCAL_VALUE)
    if column is not None and sheet.holds_only_words(column):
        column = column + 1 if sheet.names[column + 1 : column + 2] == [""] else None
    return _for_a_check(replace(sheet, decimal=None), column)  # it may have a point, where the others have a comma


def _for_a_check(sheet: Sheet, column: int | None) -> Money:
    if column is not None:
        try:
            return _money(sheet, column, sheet.numbers(column)[0])
        except UserError as error:
            sheet.warnings.append(f"The file's {sheet.names[column]} could not be compared with ours. {error}")
    return Money(np.full(len(sheet.lines), np.nan), np.full(len(sheet.lines), "", object))


def _money(sheet: Sheet, column: int, values: Floats) -> Money:
    """A vendor's columns that are in the account's currency are in that of the one whose name says."""
    of_column = currencies.in_name(sheet.names[column])
    if sheet.term(column) in sheet.vendor.in_base:
        others = [sheet.names[each] for each in sheet.columns if sheet.term(each) in sheet.vendor.in_base]
        of_column = max(map(currencies.in_name, others)) or _UNNAMED_BASE
    units = np.full(len(values), of_column, object)
    for texts, codes in sheet.currency_marks(column):
        units = _first_said(np.array(list(map(currencies.named, texts)), object)[codes], units)
    return Money(values, units)


def _cost(sheet: Sheet, shares: Floats, value: Money, taxed: bool) -> Money:
    """Costs that cannot be read are an error only if `taxed`."""
    try:
        if (column := sheet.find(words.TOTAL_COST)) is not None:
            return _money(sheet, column, tables.amounts(sheet, column))
        if (column := sheet.find(words.COST_PER_SHARE)) is not None:
            return _money(sheet, column, tables.amounts(sheet, column) * shares)
        if (column := sheet.find(words.EITHER_COST)) is not None:
            raise UserError(
                f"{sheet.place}: {sheet.names[column]} could be the cost of one share or of the whole position; "
                "rename it to average_cost or total_cost."
            )
        gains = [column for column in sheet.columns if sheet.term(column) == "gainsincepurchase"]
        if in_money := [column for column in gains if "%" not in sheet.names[column]]:
            return value._replace(values=value.values - sheet.numbers(in_money[0])[0])
    except UserError as error:
        if taxed:
            raise
        sheet.warnings.append(f"The costs were not read; only a tax needs them. {error}")
    return _for_a_check(sheet, None)


def _rates(sheet: Sheet, own: Texts, units: Texts, worth: Floats, value: Money) -> Rates:
    """From the values, where the file has them in both currencies; or else from a column of rates."""
    said = set(value.units[value.units != own]) - {""}
    base = said.pop() if len(said) == 1 else ""
    if base and (usable := (value.values > 0) & (worth > 0) & (own != "")).any():
        sums = pd.DataFrame({"base": value.values, "own": worth})[usable].groupby(own[usable]).sum()
        implied = (sums["base"] / sums["own"]).drop(base, errors="ignore")
        return Rates(sheet.place, {(each, base): (ANY_DAY, np.array([rate])) for each, rate in implied.items()}, base)
    if (column := sheet.find(vocabulary.RATE)) is None:
        return Rates(sheet.place, {})
    given = tables.numbers_or_gaps(sheet, column)
    usable = (given > 0) & (units == own) & (own != "")  # beside pence, it could be a penny's rate or a pound's
    series = {each: (ANY_DAY, np.median(given[usable & (own == each)])[None]) for each in sorted(set(own[usable]))}
    try:
        return rates.of_column(sheet.place, sheet.term(column), series, base)
    except UserError as error:  # data.fx may have them, or none may be needed
        sheet.warnings += [f"{error} Until then they are not used."] if len(set(own)) > 1 else []
        return Rates(sheet.place, {})


def _first_said(*units: Texts) -> Texts:
    found = units[-1]
    for each in reversed(units[:-1]):
        found = np.where(each != "", each, found)
    return found
