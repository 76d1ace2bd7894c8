"""Bringing a panel of prices to the one currency of the fund."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data import rates
from indextrack.data.rates import Rates
from indextrack.data.reading import currencies, denomination, tickers, vocabulary
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed

_STALE_DAYS = 35  # calendar days; monthly rates are not stale


@dataclass(frozen=True)
class Exchange:
    """What the user says about currencies.

    Attributes:
        currency: data.currency, the fund's; empty if it is not given.
        fx: The table in data.fx.
    """

    currency: str = ""
    fx: Table | None = None

    def rates(self, in_use: Collection[str]) -> Rates | None:
        return None if self.fx is None else rates.of_table(self.fx, in_use)


@dataclass(frozen=True)
class Conversion:
    """How one panel's prices become the fund's.

    Attributes:
        currency: The fund's; empty if no file says in which the prices are.
        units: Each asset's own currency, or the minor unit that it was quoted in.
        rates: The rates between those currencies, where any are given.
        warnings: What was taken for granted.
    """

    currency: str
    units: dict[str, str]
    rates: Rates | None
    warnings: list[str]

    @property
    def foreign(self) -> list[str]:
        return sorted(set(map(currencies.major, self.units.values())) - {self.currency})

    def converted(self, dates: Dates, assets: tuple[str, ...], panel: Floats) -> Floats:
        """A panel of these assets in the fund's currency."""
        return panel * first_rate_before(self._panel(dates, assets)) if self.foreign else panel

    def of_market(self, market: Market, index: str, index_in: str) -> Market:
        """The market in the fund's currency. `index` is the index's name, and `index_in` its currency or empty."""
        market = replace(market, currency=self.currency or None).warned(*self.warnings)
        if set(self.units.values()) - {self.currency}:
            market = replace(market, quoted_in=np.array([self.units[asset] for asset in market.assets]))
        if self.foreign:
            market = self._with_stocks_converted(market)
        if not self.currency or index_in == self.currency or not (index_in or self.foreign):
            return market
        if not index_in:
            hint = "data.quoted_in={index:USD}"
            return market.warned(f"The index is taken to be in {self.currency}; if not, say so as in '{hint}'.")
        of_index = self.rates.on(market.dates, index_in, self.currency) if self.rates else np.full(1, np.nan)
        if np.isnan(of_index[-1]):
            return market.warned(
                f"The stocks are in {self.currency} and {index} is in {index_in}; the index is not converted, so the "
                "results leave out the exchange rate. data.fx gives it."
            )
        market = replace(market, index=market.index * first_rate_before(of_index))
        return self._with_doubts(market, [index_in]).warned(f"The index was converted from {index_in}.")

    def _panel(self, dates: Dates, assets: tuple[str, ...]) -> Floats:
        assert self.rates is not None
        by_currency = {each: self.rates.on(dates, each, self.currency) for each in [*self.foreign, self.currency]}
        if late := sorted(each for each, values in by_currency.items() if np.isnan(values[-1])):
            raise UserError(f"{self.rates.place} has no rate for {listed(late)} by {dates[-1]}; give earlier ones.")
        return np.column_stack([by_currency[currencies.major(self.units[asset])] for asset in assets])

    def _with_stocks_converted(self, market: Market) -> Market:
        fx = self._panel(market.dates, market.assets)
        rate = first_rate_before(fx)
        market = replace(
            market,
            adjusted=market.adjusted * rate,
            prices=market.prices * rate,
            actions=market.actions and market.actions.converted(market.dates, rate),
            entitlements=market.entitlements and market.entitlements.converted(market.dates, rate),
            fx=fx,
        )
        return self._with_doubts(market, self.foreign)

    def _with_doubts(self, market: Market, converted: list[str]) -> Market:
        """With the rates that were used, and warnings of those that start late, have gaps or end early."""
        assert self.rates is not None
        place, dates, at_the_end = self.rates.place, market.dates, []
        by_day = {each: self.rates.on(dates, each, self.currency) for each in converted}
        last = quoted({each: values[-1] for each, values in by_day.items()}, self.currency)
        warnings = [f"The last rates in {place} were read as {last}.", *self.rates.oddities()]
        for each in converted:
            unknown, age = np.isnan(by_day[each]), self.rates.age(dates, each, self.currency)
            if unknown.any():
                warnings.append(f"{place} has {each} only from {dates[unknown.sum()]}; earlier days take that rate.")
            if age.max() > _STALE_DAYS:
                warnings.append(f"In {place}, one rate of {each} stands for {age.max():.0f} days.")
            if age[-1]:
                at_the_end.append(
                    f"The last rate of {each} in {place} is of {dates[-1] - int(age[-1])}, and the prices are of "
                    f"{dates[-1]}. Update it before trading."
                )
        return replace(market, end_warnings=(*market.end_warnings, *at_the_end)).warned(*warnings)


def plan(tables: list[Table], assets: tuple[str, ...], index_in: str, exchange: Exchange) -> Conversion:
    """How to convert these assets, by what the tables of their prices state. Refuses a mix that has no rates."""
    place, units, warnings = tables[0].place, _stated(tables, assets), []
    quoted_in = {asset: currencies.major(unit) for asset, unit in units.items()}
    stated = sorted(set(quoted_in.values()))
    if not stated or (len(stated) == 1 and not currencies.is_code(stated[0])):
        if exchange.fx is not None or exchange.currency:
            warnings.append(f"{place} states no currency, so it is not converted; data.quoted_in says which it is in.")
        return Conversion("", {}, None, warnings)
    if unstated := [asset for asset in assets if asset not in quoted_in]:
        if len(stated) > 1:
            raise UserError(
                f"{place} mixes currencies ({groups(quoted_in)}), and states none for {listed(unstated)}; give theirs "
                "in data.quoted_in."
            )
        warnings.append(f"{place} states no currency for {listed(unstated)}; they are taken to be in {stated[0]}.")
        quoted_in |= dict.fromkeys(unstated, stated[0])

    is_mixed = len({*stated, exchange.currency} - {""}) > 1
    in_file = _rates_in(tables[0], quoted_in) if is_mixed and exchange.fx is None else None
    currency = exchange.currency or (in_file.base if in_file else "") or commonest(quoted_in.values())
    found = exchange.rates({*stated, currency, index_in} - {""}) or in_file
    foreign = [each for each in stated if each != currency]
    if lacking := [each for each in foreign if found is None or found.route(each, currency) is None]:
        raise no_rate(f"{place} has prices in {groups(quoted_in)}", lacking, currency, found)
    if foreign and found:
        warnings.append(
            f"Prices in {', '.join(foreign)} were converted to {currency} at the rates in {found.place}. Cash, fees "
            f"and results are in {currency}{'' if exchange.currency else '; data.currency chooses another'}."
        )
    return Conversion(currency, quoted_in | units, found, warnings)


def rates_for_caps(table: Table, field: str, market: Market) -> tuple[Floats | None, list[str]]:
    """The rates by which the market caps in this field are multiplied, or None; and warnings.

    Caps that are all in one currency need none, since only their ratios count.
    """
    units = denomination.units_by_asset(table, {field})
    stated = {asset: set(map(currencies.major, own)) for asset, own in units.items()}
    in_all, warnings = sorted(set().union(*stated.values())), []
    if minor := [asset for asset, own in units.items() if own & currencies.MINOR.keys()]:
        warnings.append(f"{table.place}: the market caps of {listed(minor)} are taken to be in major units.")
    if len(in_all) == 1 or (market.fx is None and not in_all):
        return None, warnings
    if market.fx is None or market.quoted_in is None:
        raise UserError(f"{table.place} has market caps in {listed(in_all)}; give them in one currency.")
    for (asset, own), column in zip(stated.items(), tickers.places(list(stated), market.assets), strict=True):
        if column >= 0 and own != {currencies.major(market.quoted_in[column])}:
            raise UserError(
                f"{table.place} has the market cap of {asset} in {listed(sorted(own))}. Give all caps in one currency, "
                "or each in that of its stock's price."
            )
    if not in_all:
        warnings.append(f"{table.place} states no currency for its caps; each is taken to be in that of its price.")
    return first_rate_before(market.fx), warnings


def no_rate(problem: str, lacking: list[str], currency: str, given: Rates | None) -> UserError:
    """The error for currencies that cannot be converted."""
    pairs = ", ".join(f"{each}{currency}" for each in lacking)
    remedy = f"Add {pairs} to {given.place}" if given and given.pairs else f"Give data.fx, a file of date, {pairs}"
    if not all(map(currencies.is_code, [*lacking, currency])):
        remedy = "Write each currency's code of three letters and give data.fx"
    return UserError(
        f"{problem}, and there is no rate from {', '.join(lacking)} to {currency}. {remedy}, or keep to one currency."
    )


def quoted(worth: dict[str, float], currency: str) -> str:
    """What a unit of each currency is worth in this one, in words."""
    return ", ".join(f"1 {each} = {rate:.6g} {currency}" for each, rate in worth.items())


def groups(quoted_in: dict[str, str]) -> str:
    """Each currency with a few of its assets, in words."""
    by_currency: dict[str, list[str]] = {}
    for asset, currency in quoted_in.items():
        by_currency.setdefault(currency, []).append(asset)
    return "; ".join(f"{currency}: {listed(by_currency[currency])}" for currency in sorted(by_currency))


def commonest(names: Iterable[str]) -> str:
    """The currency that is named most often; of several, the most traded."""
    counts, order = Counter(names), {code: place for place, code in enumerate(currencies.CODES)}
    return min(counts, key=lambda name: (-counts[name], order.get(name, len(order)), name))


def first_rate_before(fx: Floats) -> Floats:
    """Rates by day, in which the days before the first rate have that one."""
    first = np.take_along_axis(fx, np.isnan(fx).argmin(axis=0, keepdims=True), axis=0)
    return np.where(np.isnan(fx), first, fx)


def _stated(tables: list[Table], assets: tuple[str, ...]) -> dict[str, str]:
    """Each asset's unit. Where the tables differ, that of the last one, which has the prices as traded."""
    found: dict[str, str] = {}
    for table in [each for each in tables if each.units]:
        units = list(table.units.values())
        places = tickers.places(assets, list(table.units))
        for asset, unit in [(asset, units[at]) for asset, at in zip(assets, places, strict=True) if at >= 0]:
            if currencies.major(found.get(asset, unit)) != currencies.major(unit):
                raise UserError(
                    f"{tables[0].place} has {asset} in {found[asset]}, and {table.place} in {unit}; give both in one "
                    "currency."
                )
            found[asset] = unit
    return found


def _rates_in(table: Table, quoted_in: dict[str, str]) -> Rates | None:
    """Those in a column of the prices' own file. Beside pence, a rate could be that of a penny or of a pound."""
    if "fx" not in table.fields:
        return None
    table.refuse("fx", lambda values: values <= 0, "and a rate must be above zero.")
    panel, by_currency = table.panel("fx"), {}
    for currency in sorted(set(quoted_in.values())):
        own = panel[:, [table.units.get(asset) == currency for asset in table.assets]]
        counts = (~np.isnan(own)).sum(axis=1)
        if counts.any():
            by_currency[currency] = table.dates[counts > 0], np.nanmedian(own[counts > 0], axis=1)
    return rates.of_column(table.place, vocabulary.plain(table.fields["fx"][0].column), by_currency)
