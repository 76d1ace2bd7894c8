"""What every source of a market shares: how files are read, and the optional series beside the prices."""

from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats
from indextrack.data import assembly, checks, conversion, quotes, splits
from indextrack.data.conversion import Exchange
from indextrack.data.downloads import web
from indextrack.data.downloads.cache import Download
from indextrack.data.lists import membership, sectors, weights
from indextrack.data.reading import tickers, vocabulary
from indextrack.data.reading.options import Decimal, Reading, Values
from indextrack.data.reading.read import read_table
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.settings import Count, settings

Location = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
"""A path, or fred:SERIES, or french:DATASET; with data=wrds, also wrds:vix or wrds:tbill."""
Role = Literal[
    "prices",
    "close",
    "index",
    "delistings",
    "membership",
    "volume",
    "caps",
    "vix",
    "rate",
    "sectors",
    "benchmark",
    "weights",
    "holdings",
    "history",
    "flows",
    "returns",
    "fx",
    "actions",
]

_SUSPICIOUSLY_LOW_RATE = 0.002  # a rate that never reaches this was probably a fraction already
_COVERAGE_SLACK_DAYS = 31  # a monthly series may start or end this far inside the market's dates


@settings
class Source(ABC):
    """Where a market comes from. An option for reading holds for every file, or is given by file: {index: 2}."""

    membership: Location | None
    volume: Location | None
    caps: Location | None
    vix: Location | None
    rate: Location | None
    rate_unit: Literal["percent", "fraction"]
    sectors: Location | None
    benchmark: Location | None
    weights: Location | None
    day_first: bool | dict[Role, bool] | None
    decimal: Decimal | dict[Role, Decimal] | None
    encoding: str | dict[Role, str] | None
    table: Count | str | dict[Role, Count | str] | None
    column: dict[Role, Location] | None
    date_column: dict[Role, Location] | None
    asset_column: dict[Role, Location] | None
    header_row: dict[Role, Count] | None
    shift_days: dict[Role, Literal[-1, 0, 1]] | None
    values: Values | dict[Role, Values] | None
    download: Download

    @abstractmethod
    def stocks_and_index(self) -> Market: ...

    def load(self) -> Market:
        market = self.stocks_and_index()
        if self.membership:
            market = self._with_membership(market, self.path(self.membership), self.reading("membership"))
        if self.volume:
            market = self._with_volume(market, self.path(self.volume), self.reading("volume"))
        if self.caps:
            market = self._with_caps(market, self.path(self.caps), self.reading("caps"))
        if self.vix:
            market = self._with_vix(market, self.path(self.vix), self.reading("vix"))
        if self.rate:
            market = self._with_rate(market, self.path(self.rate), self.reading("rate"))
        if self.sectors:
            market = self._with_sectors(market, self.path(self.sectors), self.reading("sectors"))
        if self.benchmark:
            market = self._with_benchmark(market, self.path(self.benchmark), self.reading("benchmark"))
        if self.weights:
            market = weights.on_market(weights.read_weights(self.path(self.weights), self.reading("weights")), market)
        return checks.with_jumps_checked(market).warned(*splits.about_volume(market))

    def exchange(self) -> Exchange:
        """The fund's currency and the rates, where the source has settings for them."""
        return Exchange()

    def file_roles(self) -> tuple[str, ...]:
        """The settings that name files, where the source has them."""
        return get_args(Role)

    def locations(self) -> list[str]:
        """The paths and addresses among the settings."""
        values = [getattr(self, role, None) for role in self.file_roles()]
        several = [value if isinstance(value, list | tuple) else [value] for value in values]
        return [location for each in several for location in each if isinstance(location, str)]

    def inputs(self) -> list[Path]:
        """The files and folders that `load` reads. Those from a service are downloaded first, as for `load`."""
        return [self.path(location) for location in self.locations()]

    def reading(self, role: str) -> Reading:
        """The options for the file that has this role."""
        return Reading(
            role,
            day_first=_for_role(self.day_first, role),
            decimal=_for_role(self.decimal, role),
            encoding=_for_role(self.encoding, role),
            table=_for_role(self.table, role),
            column=_for_role(self.column, role),
            values=_for_role(self.values, role),
            header_row=_for_role(self.header_row, role),
            date_column=_for_role(self.date_column, role),
            asset_column=_for_role(self.asset_column, role),
            shift_days=_for_role(self.shift_days, role),
        )

    def dated_table(self, path: Path, role: str) -> Table:
        """The file that has this role, read with its options."""
        return read_table(path, self.reading(role))

    def path(self, location: str) -> Path:
        return web.fetch(location, self.download) if web.is_address(location) else Path(location).expanduser()

    def _with_membership(self, market: Market, path: Path, reading: Reading) -> Market:
        member, warnings = membership.on_market(membership.read_membership(path, reading), market)
        return replace(market, member=member).warned(*warnings)

    def _with_volume(self, market: Market, path: Path, reading: Reading) -> Market:
        table = read_table(path, reading)
        volume = assembly.field_panel(table, table.choose("volume", "value"), market.dates, market.assets)
        return replace(market, volume=volume).warned(*_remarks(table, market))

    def _with_caps(self, market: Market, path: Path, reading: Reading) -> Market:
        table = read_table(path, reading)
        field = table.choose("cap", "value")
        rate, warnings = conversion.rates_for_caps(table, field, market)
        levels = market.adjusted if rate is None else market.adjusted / rate
        caps = assembly.caps(table, field, market.dates, market.assets, levels)
        return replace(market, caps=caps if rate is None else caps * rate).warned(*_remarks(table, market), *warnings)

    def _with_vix(self, market: Market, path: Path, reading: Reading) -> Market:
        vix, warnings = _last_known(read_table(path, reading), market)
        return replace(market, vix=vix).warned(*warnings)

    def _with_rate(self, market: Market, path: Path, reading: Reading) -> Market:
        table = read_table(path, reading)
        signed = table.in_percent(table.choose(*vocabulary.SERIES_FIELDS))
        scale = 0.01 if self.rate_unit == "percent" or signed else 1.0
        if table.vendor.percent_returns and "RF" in table.assets:  # French gives the return over each period
            scale = 0.01 * quotes.periods_per_year(table.dates)
            table = table.only("RF")
        rate, warnings = _last_known(table, market)
        highest = np.nanmax(rate) * scale
        if highest > 1:
            raise UserError(f"{table.place} has a rate of {highest:.0%} a year; check the file and data.rate_unit.")
        if 0 < highest < _SUSPICIOUSLY_LOW_RATE and scale < 1:
            warnings.append(
                f"{table.place} was read in percent, up to {highest:.3%}; data.rate_unit=fraction changes that."
            )
        return replace(market, rate=rate * scale).warned(*warnings)

    def _with_sectors(self, market: Market, path: Path, reading: Reading) -> Market:
        found, warnings = sectors.on_market(sectors.read_sectors(path, reading), "sector", "", market)
        return replace(market, sectors=found).warned(*warnings)

    def _with_benchmark(self, market: Market, path: Path, reading: Reading) -> Market:
        found, warnings = sectors.on_market(weights.read_weights(path, reading), "weight", 0.0, market)
        return replace(market, benchmark=found).warned(*warnings)


def _for_role(option: object, role: str) -> Any:
    return option.get(role) if isinstance(option, dict) else option


def _remarks(table: Table, market: Market) -> list[str]:
    return [*table.warnings, *tickers.respelt(table.assets, market.assets, table.place)]


def _last_known(table: Table, market: Market) -> tuple[Floats, list[str]]:
    """A single series on the market's days, each with the last value published by then."""
    if len(table.assets) > 1:
        hint = table.reading.setting("column", table.assets[0])
        raise UserError(f"{table.place} holds several series; name one as in {hint}.")
    values = table.panel(table.choose(*vocabulary.SERIES_FIELDS))[:, 0]
    known = ~np.isnan(values)
    days, values = table.dates[known], values[known]
    if not len(days) or days[0] > market.dates[-1] or days[-1] < market.dates[0]:
        raise UserError(f"{table.place} has no value between {market.dates[0]} and {market.dates[-1]}.")
    warnings = list(table.warnings)
    if days[0] > market.dates[0] + _COVERAGE_SLACK_DAYS or days[-1] < market.dates[-1] - _COVERAGE_SLACK_DAYS:
        warnings.append(f"{table.place} covers only {days[0]} to {days[-1]}; after that its last value is used.")
    return np.append(np.nan, values)[np.searchsorted(days, market.dates, side="right")], warnings
