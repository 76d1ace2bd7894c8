"""The work for one method, window and seed. Tasks take and return plain data, so that they can run anywhere."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Ints
from indextrack.config.compose import Config
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Policy
from indextrack.fund.simulator import simulate
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.methods import workspace
from indextrack.methods.method import Restorable


@dataclass(frozen=True)
class Piece:
    method: str
    window: Window
    seed: int
    scope: str
    """The fingerprint of the data, the window, the mandate and the code."""
    fingerprint: str
    """`scope` together with the method's settings and the seed."""

    def __str__(self) -> str:
        return f"{self.method}, window {self.window.name}, seed {self.seed}"


@dataclass(frozen=True)
class Task:
    config: Config
    piece: Piece
    resamples: Ints
    policy: State | None


def draw_resamples(study: Study, market: Market, window: Window) -> tuple[Ints, float]:
    """Bootstrap paths through the window's training days, and their mean block length."""
    settings, history = study.settings.resample, market.take(slice(window.first, window.start + 1))
    return settings.draw(history, np.random.default_rng([settings.seed, window.name]))


def fit_policy(study: Study, method: str, history: Market, seed: int) -> Policy:
    day = int(history.dates[-1].astype("datetime64[D]").astype(np.int64))
    return study.method(method).fit(history, study.mandate, np.random.default_rng([seed, day % 2**32]))


def train(market: Market, task: Task, scratch: Path) -> State:
    """The stored form of a fitted policy."""
    study, piece = Study(task.config), task.piece
    view, window, _ = study.windows.view(market, piece.window)
    history = replace(view.until(window.start), resamples=task.resamples.astype(np.int32))
    stored: State = {
        "fingerprint": piece.fingerprint,
        "method": piece.method,
        "settings": task.config["method"][piece.method],
        "seed": piece.seed,
        "trained_until": str(history.dates[-1]),
        "state": None,
        "curves": {},
    }
    if isinstance(study.method(piece.method), Restorable):
        with _working(piece, scratch):
            policy = fit_policy(study, piece.method, history, piece.seed)
        stored |= {"state": policy.state(), "curves": dict(policy.curves)}
    return stored


def evaluate(market: Market, task: Task, scratch: Path) -> State:
    """The stored form of a backtest."""
    study, piece, stored = Study(task.config), task.piece, task.policy or {}
    view, window, _ = study.windows.view(market, piece.window)
    if isinstance(method := study.method(piece.method), Restorable):
        policy = method.restore(stored["state"], study.mandate)
    else:
        with _working(piece, scratch):
            history = replace(view.until(window.start), resamples=task.resamples.astype(np.int32))
            policy = fit_policy(study, piece.method, history, piece.seed)
    backtest = simulate(policy, view, window, study.mandate)
    test, journal, wealth = backtest.broker.market, backtest.journal, study.mandate.fund.wealth
    metrics = measure(backtest)
    if anchor := policy.anchor():
        metrics["anchor_error"] = measure(simulate(anchor, view, window, study.mandate))["error"]
    notes: dict[str, list[str]] = {}
    for day, decision in zip(backtest.days, backtest.decisions, strict=True):
        notes.setdefault(decision.note, []).append(str(test.dates[day]))
    return {
        "fingerprint": piece.fingerprint,
        "key": {"method": piece.method, "window": piece.window.name, "seed": piece.seed},
        "metrics": metrics,
        "notes": [*policy.notes, *(f"{note} ({', '.join(days)})" for note, days in notes.items() if note)],
        "curves": stored["curves"] or dict(policy.curves),
        "assets": test.assets,
        "decided": test.dates[backtest.days],
        "weights": backtest.weights,
        "daily": {
            "date": test.dates[1:],
            "fund_return": journal.growth - 1,
            "index_return": test.index_returns,
            "fund_level": journal.after / wealth * test.index[0],
            "index_level": test.index[1:],
            "cost": journal.fees / wealth,
            "tax": journal.tax / wealth,
            "cash_flow": journal.flow / wealth,
        },
    }


@contextmanager
def _working(piece: Piece, scratch: Path) -> Iterator[None]:
    space = workspace.Workspace(scratch, piece.scope, piece.fingerprint)
    with workspace.using(space):
        yield
    space.checkpoint.unlink(missing_ok=True)
