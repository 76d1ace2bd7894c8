"""Real returns between rebalancing dates, from the model or resampled from history."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data.quotes import Quotes, periods_per_year
from indextrack.data.reading import tickers
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.errors import UserError
from indextrack.market.bootstrap import stationary_bootstrap
from indextrack.outperform.scenario import Period, Scenario

BUNDLED = "bundled"
_BLOCK = 20_000


@dataclass(frozen=True)
class Paths:
    """Many paths of the assets' gross returns between rebalancing dates, and of the benchmark's wealth."""

    growth: Floats
    """By date, path and investor's asset."""
    benchmark: Floats
    """The benchmark's wealth by date and path: after each payment, and then at the end."""

    def __len__(self) -> int:
        return self.growth.shape[1]


def collect(scenario: Scenario, assets: tuple[str, ...], count: int, draw: Callable[[int], Floats]) -> Paths:
    """`draw(n)` gives gross returns by date, path and asset. It is called in blocks, to bound the memory."""
    investable, benchmark_weights = scenario.columns(assets, scenario.returns or "scenario.model")
    dates = scenario.rebalances
    paths = Paths(
        growth=np.empty((dates, count, len(investable)), np.float32),
        benchmark=np.empty((dates + 1, count), np.float32),
    )
    for first in range(0, count, _BLOCK):
        block = slice(first, first + _BLOCK)
        growth = draw(min(_BLOCK, count - first))
        paths.growth[:, block] = growth[:, :, investable]
        wealth = scenario.wealth
        for date, payment in enumerate(scenario.payments):
            wealth = np.maximum(wealth + payment, 0)
            paths.benchmark[date, block] = wealth
            wealth = wealth * (growth[date] @ benchmark_weights)
        paths.benchmark[-1, block] = wealth
    return paths


def simulated(scenario: Scenario, rng: np.random.Generator) -> Paths:
    def draw(count: int) -> Floats:
        step = scenario.years / scenario.rebalances
        return np.array([scenario.model.growth(count, step, rng).T for _ in range(scenario.rebalances)])

    return collect(scenario, scenario.model.assets, scenario.paths, draw)


class History:
    """Gross returns after inflation, from which paths are resampled or cut."""

    def __init__(self, scenario: Scenario, nominal: pd.DataFrame) -> None:
        self._scenario = scenario
        source = scenario.returns
        assets = [*scenario.assets, *scenario.benchmark.assets]
        nominal = _with_names(nominal, [*assets, scenario.inflation] if scenario.inflation else assets)
        if scenario.inflation is not None and scenario.inflation not in nominal:
            raise UserError(
                f"{source} has no column {scenario.inflation}; set scenario.inflation=null for real returns."
            )
        scenario.columns(tuple(nominal), str(source))  # refuses an asset that is missing
        gross = 1 + nominal[list(dict.fromkeys(assets))]
        self.gross = gross.div(1 + nominal[scenario.inflation], axis=0) if scenario.inflation else gross
        self.per_year = periods_per_year(nominal.index.to_numpy("datetime64[D]"))
        rows = scenario.years * self.per_year / scenario.rebalances
        self._rows_per_interval = round(rows)
        self._rows_per_path = self._rows_per_interval * scenario.rebalances
        if abs(rows - self._rows_per_interval) > 1e-9:
            raise UserError(f"scenario.rebalances gives intervals of {rows:.3g} rows of {source}; make them whole.")

    def resampled(self, name: str, period: Period, rng: np.random.Generator) -> Paths:
        dates = self.gross.index
        slack = pd.Timedelta(days=366 / self.per_year + 4)
        start = pd.Timestamp(period.start)
        end = pd.Timestamp(period.end)
        gross = self.gross.loc[start:end]
        if len(gross) < 2 or dates[0] > start + slack or dates[-1] < end - slack:
            raise UserError(
                f"scenario.{name} runs from {period.start} to {period.end}, but {self._scenario.returns} from "
                f"{dates[0].date()} to {dates[-1].date()}."
            )
        gaps = gross.isna().any(axis=1)
        if gaps.any():
            raise UserError(f"{self._scenario.returns} lacks a value on {gaps.idxmax().date()}, in scenario.{name}.")

        def draw(count: int) -> Floats:
            rows = stationary_bootstrap(len(gross), count, self._rows_per_path, period.block, rng)
            return self._compound(gross.to_numpy(), rows)

        return collect(self._scenario, tuple(gross), self._scenario.paths, draw)

    def actual(self) -> tuple[pd.DatetimeIndex, Paths]:
        """What happened from the start of every fifth year, as in Table 6.6."""
        dates = pd.DatetimeIndex(self.gross.index)
        gross = self.gross.to_numpy()
        starts = np.flatnonzero((dates.year % 5 == 0) & (dates.month == 1) & ~dates.year.duplicated())
        starts = starts[starts + self._rows_per_path <= len(dates)]
        rows = starts[:, None] + np.arange(self._rows_per_path)
        has_gap = np.isnan(gross[rows]).any(axis=(1, 2))
        rows = rows[~has_gap]
        paths = collect(self._scenario, tuple(self.gross), len(rows), lambda _: self._compound(gross, rows))
        return dates[rows[:, 0]], paths

    def _compound(self, gross: Floats, rows: np.ndarray) -> Floats:
        """Growth between rebalancing dates, where each path goes through its own `rows` of `gross`."""
        growth = np.ones((self._scenario.rebalances, len(rows), gross.shape[1]))
        for step, of_step in enumerate(rows.T):
            growth[step // self._rows_per_interval] *= gross.take(of_step, axis=0)  # indexing is far slower
        return growth


def _with_names(returns: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Add a column for each of `names` that the table has in any letter case."""
    places = zip(names, tickers.places(names, tuple(returns)), strict=True)
    return returns.assign(**{name: returns.iloc[:, place] for name, place in places if place >= 0})


def read_returns(path: Path, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """Nominal returns as fractions, a column per series, and warnings."""
    table = read_table(path, reading)
    quotes = Quotes(table, table.choose("value", "return", "adjusted", "close"), None)
    frame = pd.DataFrame(quotes.values(), pd.DatetimeIndex(table.dates), list(table.assets))
    kinds = {"returns": frame, "percent": frame / 100, "prices": frame.pct_change().iloc[1:]}
    return kinds[quotes.kind], table.warnings


def bundled_returns() -> pd.DataFrame:
    """The US market, the T-bill and core inflation by month, as `arch` ships them."""
    folder = Path(str(metadata.distribution("arch").locate_file("arch/data")))
    french, _ = read_returns(folder / "frenchdata/frenchdata.csv.gz", Reading())
    inflation, _ = read_returns(folder / "core_cpi/core-cpi.csv.gz", Reading(day_first=False))
    french = french.to_period("M")
    inflation = inflation.to_period("M")
    series = {"T30": french["RF"], "Market": french["Mkt-RF"] + french["RF"], "inflation": inflation.iloc[:, 0]}
    return pd.DataFrame(series).dropna().to_timestamp()
