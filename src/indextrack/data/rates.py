"""Exchange rates, from data.fx or from a column beside each row's currency. Which way round is never guessed."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import PurePath

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import currencies, vendors, vocabulary
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.messages import listed

Series = tuple[Dates, Floats]
"""The days that have a rate, in order, and those rates."""

WHICH_WAY = "Call the column fx_rate_to_base if amounts are multiplied by it, or rate_per_base if they are divided."
_PAIR = re.compile(r"(?:C:)?([A-Z]{3})(?:[/._ -]?|[_ ]TO[_ ])([A-Z]{3})(?:=X|=|\.FOREX| CURNCY)?")
_PER = re.compile(r"([A-Z]{3})[ _]PER[ _]([A-Z]{3})")
_LARGEST_MOVE = 0.25  # in logarithms, from one rate to the next


@dataclass(frozen=True)
class Rates:
    """Exchange rates by day. The pair (EUR, SEK) has what a euro is worth in kronor."""

    place: str
    pairs: Mapping[tuple[str, str], Series]
    base: str = ""
    """The currency that they are all against, where a file has one and names it."""

    def route(self, source: str, target: str) -> list[Series] | None:
        """The rates whose product turns `source` into `target`, through at most one other currency; or None."""
        if source == target:
            return []
        both_ways = {(b, a): (days, 1 / values) for (a, b), (days, values) in self.pairs.items()} | dict(self.pairs)
        if (source, target) in both_ways:
            return [both_ways[source, target]]
        between = [other for first, other in both_ways if first == source and (other, target) in both_ways]
        return [both_ways[source, between[0]], both_ways[between[0], target]] if between else None

    def on(self, dates: Dates, source: str, target: str) -> Floats:
        """What a unit of `source` is worth in `target` on each date, by the last rates known then, or else NaN."""
        route = self.route(source, target)
        found = np.full(len(dates), np.nan if route is None else 1.0)
        for days, values in route or []:
            found *= np.append(np.nan, values)[np.searchsorted(days, dates, side="right")]
        return found

    def age(self, dates: Dates, source: str, target: str) -> Floats:
        """For each date, how many calendar days old the oldest of the rates in `on` is."""
        found = np.zeros(len(dates))
        for days, _ in self.route(source, target) or []:
            found = np.maximum(found, (dates - days[(np.searchsorted(days, dates, "right") - 1).clip(0)]).astype(int))
        return found

    def oddities(self) -> list[str]:
        """A warning of rates that jump."""
        cases = []
        for pair, (days, values) in self.pairs.items():
            moves = np.diff(np.log(values))
            for step in np.flatnonzero(np.abs(moves) > _LARGEST_MOVE):
                cases.append(f"{''.join(pair)} on {days[step + 1]} ({np.expm1(moves[step]):+.0%})")
        return [f"Rates in {self.place} jump: {listed(cases)}."] if cases else []


def of_table(table: Table, in_use: Collection[str]) -> Rates:
    """The rates of data.fx. `in_use` are the currencies that will be converted, from or to."""
    field = table.choose(*vocabulary.SERIES_FIELDS)
    table.refuse(field, lambda values: values <= 0, "and a rate must be above zero. Leave a gap empty.")
    pairs, bare = {}, {}
    for name, values in zip(table.assets, table.panel(field).T, strict=True):
        series = table.dates[~np.isnan(values)], values[~np.isnan(values)]
        pair = _pair(name) or (_pair(PurePath(table.place).stem) if len(table.assets) == 1 else None)
        if any(unit in name for unit in (*currencies.MINOR, "GBX")):
            raise UserError(f"{table.place}: {name} is the rate of a minor unit; give that of its currency.")
        if len(series[0]) and pair:
            _refuse_upside_down(table.place, name, pair, series[1][-1])
            pairs[pair] = series
        elif len(series[0]) and re.fullmatch(r"[A-Za-z]{3}", name):
            bare[name.upper()] = series
        elif len(series[0]):
            raise UserError(
                f"{table.place}: {name} names no pair of currencies. Call it as in EURUSD, for what a euro is worth "
                "in dollars."
            )
    if bare:
        lacking = sorted(set(in_use) - bare.keys() - {each for pair in pairs for each in pair})
        base = base_of({name: values[-1] for name, (_, values) in bare.items()})
        base = base or (lacking[0] if len(lacking) == 1 and lacking[0] in currencies.LARGE + currencies.SMALL else "")
        first, other = min(bare.keys() - {base}, default=base), base or "EUR"
        remedy = f"Name each column by its pair: {first}{other} holds what one {first} is worth in {other}."
        pairs |= against(table.place, bare, base, "", remedy).pairs
    return Rates(table.place, pairs)


def of_column(place: str, name: str, by_currency: Mapping[str, Series], base: str = "") -> Rates:
    """The rates in a column of this plain name, beside each row's currency."""
    base = base or base_of({each: values[-1] for each, (_, values) in by_currency.items()})
    return against(place, by_currency, base, name, WHICH_WAY)


def base_of(rates: Mapping[str, float]) -> str:
    """The one currency whose rate is 1, or else nothing."""
    ones = [name for name, rate in rates.items() if rate == 1]
    return ones[0] if len(ones) == 1 else ""


def against(place: str, by_currency: Mapping[str, Series], base: str, name: str, remedy: str) -> Rates:
    """Rates that are all against one currency, which is empty if it is not known. `name` may tell which way round."""
    others = {each: series for each, series in by_currency.items() if each != base and (series[1] != 1).any()}
    if not others:
        return Rates(place, {}, base)
    last = {each: values[-1] for each, (_, values) in others.items()} | {base: 1.0}
    # Whether the rates are what each currency is worth in the base. A krona is worth less than a euro.
    said = {last[a] < last[b] for a, b in product(last, last) if a in currencies.SMALL and b in currencies.LARGE}
    if name in vocabulary.RATE_TO_BASE + vocabulary.RATE_PER_BASE:
        said.add(name in vocabulary.RATE_TO_BASE)
    if len(said) != 1:
        raise UserError(f"{place}: it is not clear which way round the rates of {listed(list(others))} are. {remedy}")
    pairs = {(each, base) if True in said else (base, each): series for each, series in others.items()}
    return Rates(place, pairs, base)


def _pair(name: str) -> tuple[str, str] | None:
    name = vendors.FRED_RATES.get(name.upper(), name.upper())
    if re.fullmatch(r"[A-Z]{3}=X", name):  # Yahoo leaves out the dollar
        return "USD", name[:3]
    if match := _PER.fullmatch(name):
        return match[2], match[1]
    match = _PAIR.fullmatch(name)
    return (match[1], match[2]) if match and {match[1], match[2]} & set(currencies.CODES) else None


def _refuse_upside_down(place: str, name: str, pair: tuple[str, str], rate: float) -> None:
    dearer, cheaper = pair if rate > 1 else pair[::-1]
    if dearer in currencies.SMALL and cheaper in currencies.LARGE:
        raise UserError(
            f"{place}: {name} says that one {pair[0]} is worth {rate:g} {pair[1]}. If it is the other way round, "
            f"call it {pair[1]}{pair[0]}."
        )
