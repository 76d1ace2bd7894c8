"""Real returns between rebalancing dates, from the model or resampled from history."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data.quotes import Quotes, periods_per_year
from indextrack.data.reading import lists
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.errors import UserError
from indextrack.market.bootstrap import stationary_bootstrap
from indextrack.outperform.scenario import Period, Scenario

BUNDLED = "bundled"
_BLOCK = 20_000


@dataclass(frozen=True)
class Paths:
    growth: Floats
    """By date, path and investor's asset."""
    benchmark: Floats
    """The benchmark's wealth by date and path: after each payment, and then at the end."""

    def __len__(self) -> int:
        return self.growth.shape[1]


def collect(scenario: Scenario, assets: tuple[str, ...], count: int, draw: Callable[[int], Floats]) -> Paths:
    """`draw(n)` gives gross returns by date, path and asset. It is called in blocks, to bound the memory."""
    own, weights = scenario.columns(assets, scenario.returns or "scenario.model")
    dates = scenario.rebalances
    paths = Paths(np.empty((dates, count, len(own)), np.float32), np.empty((dates + 1, count), np.float32))
    for first in range(0, count, _BLOCK):
        growth, block, wealth = draw(min(_BLOCK, count - first)), slice(first, first + _BLOCK), scenario.wealth
        paths.growth[:, block] = growth[:, :, own]
        for date, payment in enumerate(scenario.payments):
            paths.benchmark[date, block] = wealth = np.maximum(wealth + payment, 0)
            wealth = wealth * (growth[date] @ weights)
        paths.benchmark[-1, block] = wealth
    return paths


def simulated(scenario: Scenario, rng: np.random.Generator) -> Paths:
    def draw(count: int) -> Floats:
        step = scenario.years / scenario.rebalances
        return np.array([scenario.model.growth(count, step, rng).T for _ in range(scenario.rebalances)])

    return collect(scenario, scenario.model.assets, scenario.paths, draw)


class History:
    def __init__(self, scenario: Scenario, nominal: pd.DataFrame) -> None:
        self._scenario, place = scenario, scenario.returns
        named = [*scenario.assets, *scenario.benchmark.assets, *filter(None, [scenario.inflation])]
        found = zip(named, lists.places(named, tuple(nominal)), strict=True)  # in any letter case
        nominal = nominal.assign(**{name: nominal.iloc[:, column] for name, column in found if column >= 0})
        if scenario.inflation is not None and scenario.inflation not in nominal:
            raise UserError(
                f"{place} has no column {scenario.inflation}; set scenario.inflation=null for real returns."
            )
        scenario.columns(tuple(nominal), str(place))
        gross = 1 + nominal[list(dict.fromkeys([*scenario.assets, *scenario.benchmark.assets]))]
        self.gross = gross.div(1 + nominal[scenario.inflation], axis=0) if scenario.inflation else gross
        self.per_year = periods_per_year(nominal.index.to_numpy("datetime64[D]"))
        rows = scenario.years * self.per_year / scenario.rebalances
        self._interval, self._length = round(rows), round(rows) * scenario.rebalances
        if abs(rows - self._interval) > 1e-9:
            raise UserError(f"scenario.rebalances gives intervals of {rows:.3g} rows of {place}; make them whole.")

    def resampled(self, name: str, period: Period, rng: np.random.Generator) -> Paths:
        dates, slack = self.gross.index, pd.Timedelta(days=366 / self.per_year + 4)
        start, end = pd.Timestamp(period.start), pd.Timestamp(period.end)
        own = self.gross.loc[start:end]
        if len(own) < 2 or dates[0] > start + slack or dates[-1] < end - slack:
            raise UserError(
                f"scenario.{name} runs from {period.start} to {period.end}, but {self._scenario.returns} from "
                f"{dates[0].date()} to {dates[-1].date()}."
            )
        if (gaps := own.isna().any(axis=1)).any():
            raise UserError(f"{self._scenario.returns} lacks a value on {gaps.idxmax().date()}, in scenario.{name}.")

        def draw(count: int) -> Floats:
            return self._along(own.to_numpy(), stationary_bootstrap(len(own), count, self._length, period.block, rng))

        return collect(self._scenario, tuple(own), self._scenario.paths, draw)

    def actual(self) -> tuple[pd.DatetimeIndex, Paths]:
        """What happened from the start of every fifth year, as in Table 6.6."""
        dates, gross = pd.DatetimeIndex(self.gross.index), self.gross.to_numpy()
        firsts = np.flatnonzero((dates.year % 5 == 0) & (dates.month == 1) & ~dates.year.duplicated())
        rows = firsts[firsts + self._length <= len(dates), None] + np.arange(self._length)
        rows = rows[~np.isnan(gross[rows]).any(axis=(1, 2))]
        return dates[rows[:, 0]], collect(
            self._scenario, tuple(self.gross), len(rows), lambda _: self._along(gross, rows)
        )

    def _along(self, gross: Floats, rows: np.ndarray) -> Floats:
        growth = np.ones((self._scenario.rebalances, len(rows), gross.shape[1]))
        for step in range(self._length):
            growth[step // self._interval] *= gross[rows[:, step]]
        return growth


def read_returns(path: Path, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """Nominal returns as fractions, a column per series, and warnings."""
    table = read_table(path, reading)
    quotes = Quotes(table, table.choose("value", "return", "adjusted", "close"), None)
    frame = pd.DataFrame(quotes.values(), pd.DatetimeIndex(table.dates), list(table.assets))
    kinds = {"returns": frame, "percent": frame / 100, "prices": frame.pct_change().iloc[1:]}
    return kinds[quotes.kind()], table.warnings


def bundled_returns() -> pd.DataFrame:
    """The US market, the T-bill and core inflation by month, as `arch` ships them."""
    folder = Path(str(metadata.distribution("arch").locate_file("arch/data")))
    french = read_returns(folder / "frenchdata/frenchdata.csv.gz", Reading())[0].to_period("M")
    prices = read_returns(folder / "core_cpi/core-cpi.csv.gz", Reading(day_first=False))[0].to_period("M")
    series = {"T30": french["RF"], "Market": french["Mkt-RF"] + french["RF"], "inflation": prices.iloc[:, 0]}
    return pd.DataFrame(series).dropna().to_timestamp()
