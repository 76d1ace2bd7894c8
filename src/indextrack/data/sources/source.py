"""What every source of a market shares: how files are read, and the optional series beside the prices."""

from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats
from indextrack.data import assembly, quotes
from indextrack.data.downloads import web
from indextrack.data.downloads.cache import Download
from indextrack.data.membership import read_membership
from indextrack.data.reading import lists
from indextrack.data.reading.options import Decimal, Reading, Values
from indextrack.data.reading.read import read_table
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.settings import Count, settings

Location = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
"""A path, or fred:SERIES, or french:DATASET."""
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
    "holdings",
    "returns",
]


@settings
class Source(ABC):
    """An option for reading holds for every file, or is given by file: {index: 2}."""

    membership: Location | None
    volume: Location | None
    caps: Location | None
    vix: Location | None
    rate: Location | None
    rate_unit: Literal["percent", "fraction"]
    sectors: Location | None
    benchmark: Location | None
    day_first: bool | dict[Role, bool] | None
    decimal: Decimal | dict[Role, Decimal] | None
    encoding: str | dict[Role, str] | None
    table: Count | str | dict[Role, Count | str] | None
    column: dict[Role, Location] | None
    values: Values | dict[Role, Values] | None
    download: Download

    @abstractmethod
    def stocks_and_index(self) -> Market: ...

    def load(self) -> Market:
        market = self.stocks_and_index()
        for role in ("membership", "volume", "caps", "vix", "rate", "sectors", "benchmark"):
            if location := getattr(self, role):
                market = getattr(self, f"_with_{role}")(market, self.path(location), self.reading(role))
        return market

    def reading(self, role: str) -> Reading:
        options = {
            name: getattr(self, name) for name in ("day_first", "decimal", "encoding", "table", "column", "values")
        }
        own: dict[str, Any] = {
            name: each.get(role) if isinstance(each, dict) else each for name, each in options.items()
        }
        return Reading(role, **own)

    def path(self, location: str) -> Path:
        return web.fetch(location, self.download) if web.is_address(location) else Path(location).expanduser()

    def _with_membership(self, market: Market, path: Path, reading: Reading) -> Market:
        member, warnings = read_membership(path, reading, market)
        return replace(market, member=member).warned(*warnings)

    def _with_volume(self, market: Market, path: Path, reading: Reading) -> Market:
        table = read_table(path, reading)
        volume = assembly.field_panel(table, table.choose("volume", "value"), market.dates, market.assets)
        return replace(market, volume=volume).warned(*table.warnings)

    def _with_caps(self, market: Market, path: Path, reading: Reading) -> Market:
        table = read_table(path, reading)
        caps = assembly.caps(table, table.choose("cap", "value"), market.dates, market.assets, market.adjusted)
        return replace(market, caps=caps).warned(*table.warnings)

    def _with_vix(self, market: Market, path: Path, reading: Reading) -> Market:
        vix, warnings = _last_known(read_table(path, reading), market)
        return replace(market, vix=vix).warned(*warnings)

    def _with_rate(self, market: Market, path: Path, reading: Reading) -> Market:
        table = read_table(path, reading)
        scale = 0.01 if self.rate_unit == "percent" or table.percent else 1.0
        if table.vendor.percent_returns and "RF" in table.assets:  # French gives the return over each period
            table, scale = table.only("RF"), 0.01 * quotes.periods_per_year(table.dates)
        rate, warnings = _last_known(table, market)
        highest = np.nanmax(rate) * scale
        if highest > 1:
            raise UserError(f"{table.place} has a rate of {highest:.0%} a year; check the file and data.rate_unit.")
        if 0 < highest < 0.002 and scale < 1:
            warnings.append(
                f"{table.place} was read in percent, up to {highest:.3%}; data.rate_unit=fraction changes that."
            )
        return replace(market, rate=rate * scale).warned(*warnings)

    def _with_sectors(self, market: Market, path: Path, reading: Reading) -> Market:
        sheet, names = lists.read_list(path, reading)
        column = lists.value_column(sheet, ("sector", "group", "gicssector", "industry"))
        texts, codes = sheet.texts(column)
        spelt = {text.casefold(): text for text in reversed(texts)}  # two spellings would double a sector's cap
        found = lists.by_asset(sheet, column, names, [spelt[texts[code].casefold()] for code in codes])
        sectors, warnings = _for_assets(found, "", market, sheet.place)
        return replace(market, sectors=sectors).warned(*sheet.warnings, *warnings)

    def _with_benchmark(self, market: Market, path: Path, reading: Reading) -> Market:
        sheet, names = lists.read_list(path, reading)
        column = lists.value_column(sheet, ("weight", "marketcap", "cap"))
        found = lists.by_asset(sheet, column, names, list(lists.amounts(sheet, column, gaps=True)))
        weights, warnings = _for_assets(found, 0.0, market, sheet.place)
        return replace(market, benchmark=weights).warned(*sheet.warnings, *warnings)


def _for_assets(found: dict[str, Any], absent: Any, market: Market, place: str) -> tuple[np.ndarray, list[str]]:
    rows = lists.places(market.assets, tuple(found))
    lacking = [asset for asset, row in zip(market.assets, rows, strict=True) if row < 0]
    if len(lacking) == len(rows):
        raise UserError(f"{place} names none of the assets of data.prices; use the same identifiers.")
    return np.array([*found.values(), absent])[rows], [f"{place} lacks {listed(lacking)}."] * bool(lacking)


def _last_known(table: Table, market: Market) -> tuple[Floats, list[str]]:
    """A single series on the market's days, each with the last value published by then."""
    if len(table.assets) > 1:
        hint = table.reading.setting("column", table.assets[0])
        raise UserError(f"{table.place} holds several series; name one as in {hint}.")
    values = table.panel(table.choose("close", "adjusted", "value"))[:, 0]
    days, values = table.dates[~np.isnan(values)], values[~np.isnan(values)]
    if not len(days) or days[0] > market.dates[-1] or days[-1] < market.dates[0]:
        raise UserError(f"{table.place} has no value between {market.dates[0]} and {market.dates[-1]}.")
    warnings = list(table.warnings)
    if days[0] > market.dates[0] + 31 or days[-1] < market.dates[-1] - 31:
        warnings.append(f"{table.place} covers only {days[0]} to {days[-1]}; after that its last value is used.")
    return np.append(np.nan, values)[np.searchsorted(days, market.dates, side="right")], warnings
