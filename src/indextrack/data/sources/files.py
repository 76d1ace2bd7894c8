"""Markets from files."""

from abc import abstractmethod
from dataclasses import replace
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from indextrack.data import conversion, quotes, splits
from indextrack.data.as_traded.returns import AsTraded, with_actions
from indextrack.data.assembly import assemble
from indextrack.data.conversion import Conversion, Exchange
from indextrack.data.lists import actions, tables, weights
from indextrack.data.quotes import Pairing, Quotes
from indextrack.data.reading import crsp, currencies, denomination, documents
from indextrack.data.reading.read import read_table
from indextrack.data.reading.table import Table
from indextrack.data.sources.source import Location, Source
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.settings import settings

Code = Annotated[str, Field(pattern=r"^[A-Za-z]{3}$")]
"""Of a currency, such as EUR, or of a minor unit, such as GBp."""


@settings
class Tables(Source):
    """A source that ends in files, wherever they came from."""

    pairing: Pairing
    has_dividends: dict[Literal["prices", "index"], bool] | None
    # With defaults, since a user's own source that is older than these does not give them.
    currency: Code | None = None
    quoted_in: Code | dict[Location, Code] | None = None
    fx: Location | None = None
    actions: Location | tuple[Location, ...] | None = None

    def exchange(self) -> Exchange:
        table = read_table(self.path(self.fx), self.reading("fx")) if self.fx else None
        return Exchange(currencies.major(currencies.named(self.currency or "")), table)

    def dated_table(self, path: Path, role: str) -> Table:
        given = self.quoted_in
        if role == "index":
            given = given.get("index") if isinstance(given, dict) else None
        elif isinstance(given, dict):
            given = {name: unit for name, unit in given.items() if name != "index"}
        return read_table(path, self.reading(role), given if role in ("prices", "index") else None)

    def from_files(
        self,
        prices: Path,
        index: Path | None,
        close: Path | None = None,
        delistings: Path | None = None,
        index_from: date | None = None,
    ) -> Market:
        traded = self._as_traded(prices, close) if self.actions else None
        stocks = traded.returns if traded else self._quotes_of_stocks(prices, close, delistings)
        files = [each.table for each in stocks]
        if (index_from and not index) or (self.weights and not (index or files[0].indexes)):
            change = conversion.plan(files, files[0].assets, "", self.exchange())
            market, name, index_in = self._with_computed_index(stocks, change, index_from), "", change.currency
        else:
            series = self._quotes_of_index(files[0], prices, index)
            market, name = assemble(stocks, series, self.pairing), series[0].table.assets[0]
            index_in = currencies.major(series[0].table.units.get(name, ""))
            change = conversion.plan(files, market.assets, index_in, self.exchange())
        if traded:
            market = traded.on_market(market)
        else:
            market = splits.with_entitlements(splits.with_actions(market, files), stocks)
        market = change.of_market(market, name, index_in)
        if market.caps is None or self.caps:
            return market
        rate, warnings = conversion.rates_for_caps(files[0], "cap", market)
        return replace(market, caps=market.caps if rate is None else market.caps * rate).warned(*warnings)

    def _as_traded(self, prices: Path, close: Path | None) -> AsTraded:
        """The prices as traded, with the actions in data.actions."""
        found = [self.dated_table(prices, "prices")]
        if close:
            found.append(denomination.like(read_table(close, self.reading("close")), found[0]))
        locations = [self.actions] if isinstance(self.actions, str) else self.actions or ()
        stated = actions.read_actions([self.path(each) for each in locations], self.reading("actions"))
        return with_actions(found, stated, (self.has_dividends or {}).get("prices"))

    def _quotes_of_stocks(self, prices: Path, close: Path | None, delistings: Path | None) -> list[Quotes]:
        """The ways to tell the stocks' returns, best first."""
        table = self.dated_table(prices, "prices")
        if delistings:
            reading = self.reading("delistings")
            sheet = tables.read_list(documents.one_file(delistings, reading), reading, lambda _: True)
            crsp.add_delistings(table, sheet)
        stocks = quotes.on_hand(table, (self.has_dividends or {}).get("prices"))
        if close:
            closes = denomination.like(read_table(close, self.reading("close")), table)
            if stocks[0].dividends is None:  # beside closes, data.prices are the adjusted ones
                stocks[0] = replace(stocks[0], dividends=True)
            stocks.append(replace(quotes.on_hand(closes, None)[-1], dividends=False))
        return splits.allowed_for(stocks)

    def _quotes_of_index(self, stocks: Table, prices: Path, index: Path | None) -> list[Quotes]:
        if stocks.indexes and index in (None, prices):
            table = replace(stocks.indexes, reading=self.reading("index"))
        elif index:
            table = self.dated_table(index, "index")
        else:
            raise UserError(
                f"data.index must be given, since {prices} has no column sprtrn or vwretd for it. For orders, "
                "data.weights serves instead."
            )
        return splits.allowed_for(quotes.of_index(table, (self.has_dividends or {}).get("index")))

    def _with_computed_index(self, stocks: list[Quotes], change: Conversion, start: date | None) -> Market:
        """The index holds equal amounts from `start`, or else follows data.weights. It is in the fund's currency."""
        (dates, levels), assets = stocks[0].levels, stocks[0].table.assets
        levels = change.converted(dates, assets, levels)
        if start:
            return assemble(stocks, [quotes.equal_amounts(stocks[0], levels, start)], self.pairing)
        rows = weights.read_weights(self.path(str(self.weights)), self.reading("weights"))
        index = weights.implied_index(rows, dates, assets, levels)
        # Whatever the stocks' series includes, so does the index.
        stocks = [replace(stocks[0], dividends=stocks[0].dividends is not False), *stocks[1:]]
        market = assemble(stocks, [quotes.computed_index(dates, index, stocks[0].dividends)], "match")
        return replace(market, index_is_implied=True)


@settings
class Service(Tables):
    """A source that downloads the stocks and the index. Its `index` is a name at the service, and no path."""

    @abstractmethod
    def downloaded(self) -> Path:
        """The folder of the cache that holds the service's reply."""

    def file_roles(self) -> tuple[str, ...]:
        return tuple(role for role in super().file_roles() if role != "index")

    def inputs(self) -> list[Path]:
        return [self.downloaded(), *super().inputs()]


@settings
class Files(Tables):
    """The user's own files."""

    prices: Location
    index: Location | None
    index_from: date | None
    close: Location | None
    delistings: Location | None

    def stocks_and_index(self) -> Market:
        index = self.path(self.index) if self.index else None
        close = self.path(self.close) if self.close else None
        delistings = self.path(self.delistings) if self.delistings else None
        return self.from_files(self.path(self.prices), index, close, delistings, self.index_from)


@settings
class Bundled(Tables):
    """The 20 stocks and the index that skfolio ships."""

    years: tuple[int, int]

    def stocks_and_index(self) -> Market:
        folder = Path(str(metadata.distribution("skfolio").locate_file("skfolio/datasets/data")))
        market = self.from_files(folder / "sp500_dataset.csv.gz", folder / "sp500_index.csv.gz")
        return replace(market, usual_years=self.years)
