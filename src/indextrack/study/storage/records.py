"""What a study stores, as typed records. They become dictionaries only on their way to and from an archive."""

from dataclasses import asdict, dataclass, field
from typing import ClassVar, Self

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Dates, Floats
from indextrack.config.defaults import Config
from indextrack.config.stored import as_when_stored
from indextrack.fund.handover import Handover
from indextrack.market.windows import Window

Curves = dict[str, list[float]]
"""Learning curves by name, with the steps under `step`."""


@dataclass(frozen=True)
class TaskId:
    """Names the work for one method, window and seed, with the fingerprints that tell if its records are current."""

    method: str
    window: Window
    seed: int
    scope: str
    """The fingerprint of the data, the window, the mandate and the code."""
    fingerprint: str
    """`scope` together with the method's settings and the seed."""
    lineage: str = ""
    """In a continuous fund, the fingerprint of the tasks of all earlier windows."""

    @property
    def backtest_fingerprint(self) -> str:
        return self.fingerprint + self.lineage

    def __str__(self) -> str:
        return f"{self.method}, window {self.window.name}, seed {self.seed}"


@dataclass(frozen=True)
class StoredPolicy:
    """A fitted policy as it is stored: what it learned, and the settings and the seed that it was fitted with."""

    kind: ClassVar[str] = "policy"
    folder: ClassVar[str] = "policies"

    fingerprint: str
    method: str
    settings: Config
    seed: int
    trained_until: str
    state: State | None
    """What `Policy.state` gave; None for a method that is fitted where it is used."""
    curves: Curves
    seconds: float = 0.0
    """How long the fit took."""

    def to_state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state | {"settings": as_when_stored(state["settings"])})


@dataclass(frozen=True)
class StoredBacktest:
    """One method's test in one window, as it is stored: its row of results.csv, its weights and its days."""

    kind: ClassVar[str] = "backtest"
    folder: ClassVar[str] = "backtests"

    fingerprint: str
    key: dict[str, str | int]
    """Its method, window and seed, as the first columns of the tables."""
    metrics: dict[str, float]
    notes: list[str]
    curves: Curves
    assets: list[str]
    decided: Dates
    weights: Floats
    """A row per decision, and a column per asset."""
    daily: dict[str, Floats | Dates]
    """The columns of `Results.daily`."""
    active: dict[str, np.ndarray]
    """The columns of `Results.active`."""
    actions: dict[str, np.ndarray]
    """The columns of `Results.actions`."""
    handovers: dict[str, Handover]
    """In a continuous fund, the `policy`'s account at the last close, and its `anchor`'s if it has one."""
    seconds: float = 0.0
    """How long the fit and the backtest took."""
    responses: dict[str, float] = field(default_factory=dict)
    """For the stock-by-stock agent, how much its action rises with each feature."""
    statement: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    """From the engine of shares, the columns of `Results.trades`, `tax_years` and `lots`."""
    luck: dict[str, float] = field(default_factory=dict)
    """For a taxed account, the columns of `Results.luck`."""

    def to_state(self) -> State:
        return vars(self) | {"handovers": {name: each.to_state() for name, each in self.handovers.items()}}

    @classmethod
    def from_state(cls, state: State) -> Self:
        handovers = {name: Handover.from_state(each) for name, each in state.get("handovers", {}).items()}
        fields: State = {"active": {}, "actions": {}} | state | {"handovers": handovers}
        return cls(**fields)


@dataclass(frozen=True)
class StoredStart(StoredBacktest):
    """A side account's backtest through all its windows. Of that, only its rows of `Results.starts` are kept."""

    kind: ClassVar[str] = "side account"
    folder: ClassVar[str] = "starts"

    @classmethod
    def of(cls, fingerprint: str, rows: list[dict[str, float]]) -> Self:
        return cls(
            fingerprint=fingerprint,
            statement={"starts": {name: np.array([row[name] for row in rows]) for name in rows[0]}},
            key={},
            metrics={},
            notes=[],
            curves={},
            assets=[],
            decided=np.zeros(0, "datetime64[D]"),
            weights=np.zeros((0, 0)),
            daily={},
            active={},
            actions={},
            handovers={},
        )


@dataclass(frozen=True)
class Manifest:
    """What a study was, and the tasks that it asked for."""

    kind: ClassVar[str] = "study"

    config: Config
    code: str
    data: str
    """A hash of the market."""
    periods_per_year: int
    alerts: list[str]
    warnings: list[str]
    tasks: list[TaskId]
    label: str = ""
    """What tells it from the other runs of its sweep."""
    starts: list[TaskId] = field(default_factory=list)
    """The side accounts of a taxed account."""
    start_failures: dict[str, str] = field(default_factory=dict)
    """Why a side account failed, by its fingerprint."""
    panel: dict[str, int] = field(default_factory=dict)
    """For a taxed account, `Results.panel`."""

    def to_state(self) -> State:
        state = asdict(self)
        state["pieces"] = state.pop("tasks")
        return state

    @classmethod
    def from_state(cls, state: State) -> Self:
        fields: State = {"alerts": [], "starts": []} | state
        tasks, starts = (
            [TaskId(**task | {"window": Window(**task["window"])}) for task in fields.pop(name)]
            for name in ("pieces", "starts")
        )
        return cls(**fields, tasks=tasks, starts=starts)


@dataclass(frozen=True)
class StoredOutperformance:
    """A study of beating a benchmark, as it is stored for MLflow: its settings, figures and learning curves."""

    kind: ClassVar[str] = "outperformance study"

    settings: Config
    code: str
    data: str
    figures: dict[str, float]
    losses: dict[str, list[float]]

    def to_state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state)
