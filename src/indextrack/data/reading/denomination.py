"""The currency that a dated table states for its prices, and prices in minor units made major."""

from dataclasses import replace

import numpy as np

from indextrack.arrays import Ints
from indextrack.data.reading import currencies, tickers, vocabulary
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries, Table, Units
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.messages import listed

QuotedIn = str | dict[str, str] | None
"""data.quoted_in: the unit of all prices, or by asset."""
_PRICES = ("adjusted", "close", "traded", "value")


def stated(sheet: Sheet, columns: list[int], are_fields: bool) -> Units | None:
    """The units of these columns, once their numbers are read: by column and row, or by column where rows agree."""
    beside = {sheet.owners[column] if sheet.owners else "": column for column in sheet.currency_columns}
    of_all, places = "" if sheet.currency_row else currencies.in_title(sheet.title), {"": 0}

    def of_column(column: int) -> Ints:
        above = sheet.currency_row[column] if column < len(sheet.currency_row) else ""
        in_name = currencies.in_name(sheet.names[column], are_fields)
        codes = np.array([places.setdefault(above or in_name or of_all, len(places))])
        own = beside.get(sheet.owners[column] if sheet.owners else "")
        said = [] if own is None else [sheet.texts(own)]
        if in_name:  # Close (USD) has been converted from the row's currency
            said = [([each if _is_in(each, in_name) else "" for each in texts], rows) for texts, rows in said]
        for texts, rows in [*said, *sheet.currency_marks(column)]:
            found = np.array([places.setdefault(currencies.named(text), len(places)) for text in texts], np.int16)
            found = found if len(texts) == 1 else found[rows]
            codes = np.where(found > 0, found, codes)
        return codes

    by_column = [of_column(column) for column in columns]
    return Units(list(places), np.array(np.broadcast_arrays(*by_column))) if len(places) > 1 else None


def settled(table: Table, given: QuotedIn) -> Table:
    """The table with each asset's unit in `units`, and its prices in major units."""
    in_file = units_by_asset(table, {*vocabulary.VALUE_FIELDS, "value"})
    if not in_file and not given:
        return table
    chosen = _chosen(table, in_file, given)
    units = {asset: max(own, key=currencies.per_major) for asset, own in in_file.items()} | chosen
    if switching := [asset for asset, own in in_file.items() if len(set(map(currencies.major, own))) > 1]:
        raise UserError(
            f"{table.place} has {switching[0]} in {' and '.join(sorted(in_file[switching[0]]))}. Keep the rows of one "
            "currency for each asset."
        )
    fields = {
        name: [_in_major_units(each, chosen, units) if _are_prices(table, name, each) else each for each in entries]
        for name, entries in table.fields.items()
    }
    warnings = list(table.warnings)
    if isinstance(given, dict) and "default" in given and set(table.assets) <= in_file.keys():
        warnings.append(f"data.quoted_in.default is not used, since {table.place} states each asset's currency.")
    for unit, (currency, parts) in currencies.MINOR.items():
        if names := [asset for asset, own in units.items() if own == unit]:
            warnings.append(
                f"{table.place}: prices in {unit} were divided by {parts} to give {currency}: {listed(names, 10)}."
            )
    return replace(table, fields=fields, units=units, warnings=warnings)


def like(closes: Table, prices: Table) -> Table:
    """Closes that state no currency are in the units of the adjusted prices beside them."""
    if closes.units or not prices.units:
        return closes
    units, places = list(prices.units.values()), tickers.places(closes.assets, list(prices.units))
    return settled(closes, {name: units[at] for name, at in zip(closes.assets, places, strict=True) if at >= 0})


def _is_in(text: str, unit: str) -> bool:
    return currencies.major(currencies.named(text)) == unit


def units_by_asset(table: Table, fields: set[str]) -> dict[str, set[str]]:
    """The units that the table states for each asset in these fields."""
    found: dict[str, set[str]] = {}
    for name in table.fields.keys() & fields:
        for entries in table.fields[name]:
            if entries.units is not None:
                names, codes = entries.units
                seen = np.zeros((len(entries.assets), len(names)), bool)
                seen[entries.codes, codes] = True
                for asset, unit in np.argwhere(seen[:, 1:]):
                    found.setdefault(entries.assets[asset], set()).add(names[unit + 1])
    return dict(sorted(found.items()))


def _chosen(table: Table, in_file: dict[str, set[str]], given: QuotedIn) -> dict[str, str]:
    """The units that the user gives. They fill in what the file lacks, and may correct its pounds to pence."""
    if isinstance(given, str):
        in_all = sorted(set().union(*in_file.values()))
        if len(in_all) > 1:
            raise UserError(f"data.quoted_in={given} is for all prices, but {table.place} states {listed(in_all)}.")
        given = dict.fromkeys(table.assets, given)
    by_name = {name: currencies.named(unit) for name, unit in (given or {}).items()}
    default = by_name.pop("default", "")
    chosen = {asset: default for asset in table.assets if default and asset not in in_file}
    for (name, unit), place in zip(by_name.items(), tickers.places(list(by_name), table.assets), strict=True):
        if place < 0:
            raise spelling.unknown("data.quoted_in", [name], table.assets)
        asset = table.assets[place]
        if other := sorted(set(map(currencies.major, in_file.get(asset, ()))) - {currencies.major(unit)}):
            raise UserError(f"data.quoted_in has {asset} in {unit}, but {table.place} in {other[0]}; correct one.")
        chosen[asset] = unit
    return chosen


def _are_prices(table: Table, name: str, entries: Entries) -> bool:
    if name == "value" and table.reading.values is None:
        return not entries.percent and not (entries.values < 0).any()
    return name in _PRICES and (name == "traded" or table.reading.values in (None, "prices"))


def _in_major_units(entries: Entries, chosen: dict[str, str], units: dict[str, str]) -> Entries:
    """A row's own unit counts before its asset's, since a vendor may change from pence to pounds."""
    parts = np.array([currencies.per_major(units.get(asset, "")) for asset in entries.assets])
    if (parts == 1).all() and not (entries.units and chosen):
        return entries
    parts = parts[entries.codes]
    if entries.units is not None:
        names, codes = entries.units
        is_given = np.array([asset in chosen for asset in entries.assets])[entries.codes]
        parts = np.where(is_given | (codes == 0), parts, currencies.per_majors(names)[codes])
    return replace(entries, values=entries.values / parts)
