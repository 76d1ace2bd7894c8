"""Training in rounds, each seeded afresh and checkpointed, so that a resumed training ends as an undisturbed one."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import nn

from indextrack.archive import State
from indextrack.methods import workspace

_CHECKPOINT_SECONDS = 2.0
_TRAINING_PER_WRITING = 20  # large networks are slow to write, so their checkpoints are further apart
_global_generators = threading.Lock()


@dataclass
class Progress:
    """How far a training has come: its rounds, its learning curves, and its best parameters."""

    rounds: int = 0
    curves: dict[str, list[float]] = field(default_factory=dict)
    best: State | None = None
    """The parameters with the lowest validation error so far."""

    def has_stalled(self, patience: int) -> bool:
        """Whether the best validation error is `patience` rounds old."""
        errors = self.curves.get("validation", [])
        return bool(errors) and len(errors) - 1 - int(np.argmin(errors)) >= patience

    def is_best(self, point: dict[str, float]) -> bool:
        return point.get("validation", np.inf) < min(self.curves.get("validation", []), default=np.inf)

    def add_round(self, point: dict[str, float]) -> None:
        for name, value in point.items():
            curve = self.curves.setdefault(name, [])
            if name == "step" and curve:  # a round counts only its own steps
                value = value + curve[-1]
            curve.append(float(value))
        self.rounds += 1


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, from which stable-baselines3 draws, for one training at a time; then restore them."""
    with _global_generators, torch.random.fork_rng(devices=[]):
        numpy_state = np.random.get_state()
        torch.manual_seed(seed)
        try:
            yield
        finally:
            np.random.set_state(numpy_state)


def parameters(network: nn.Module) -> State:
    return {name: array.copy() for name, array in _arrays(network.state_dict()).items()}


def _arrays(tensors: dict[str, torch.Tensor]) -> State:
    return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}


def _tensors(arrays: State) -> dict[str, torch.Tensor]:
    return {name: torch.from_numpy(array) for name, array in arrays.items()}


def set_parameters(network: nn.Module, state: State) -> None:
    network.load_state_dict(_tensors(state))


def seed_round(seed: int, number: int) -> int:
    """Seed the global generators for one round of a training, and return the round's own seed."""
    round_seed = int(np.random.default_rng([seed, number]).integers(2**31))
    torch.manual_seed(round_seed)
    np.random.seed(round_seed)
    return round_seed


def train(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    run_round: Callable[[int, int], dict[str, float]],
    rounds: int,
    seed: int,
    patience: int | None = None,
    kept: workspace.Kept | None = None,
    is_shown: bool = False,
) -> Progress:
    """Train in rounds, from the checkpoint if there is one, until `validation` has stalled for `patience` of them.

    `run_round(number, seed)` trains a while, and returns a point of each curve. With `kept`, the checkpoint outlasts
    the fit, so that a later one with more rounds carries on from it. If `is_shown`, the study sees how far it has come.
    """
    progress = _resume(kept.load(rounds) if kept else workspace.load_checkpoint(), network, optimiser)
    resumed = progress.rounds

    def save() -> None:
        state = _checkpoint(progress, network, optimiser)
        if kept:
            kept.save(state, progress.rounds)
        elif progress.rounds < rounds:
            workspace.save_checkpoint(state)

    def show() -> None:
        workspace.show_curves(progress.curves, progress.rounds / rounds, resumed / rounds)

    chores = [_Chore(save), *([_Chore(show)] if is_shown else [])]
    while progress.rounds < rounds and not (patience and progress.has_stalled(patience)):
        point = run_round(progress.rounds, seed_round(seed, progress.rounds))
        if progress.is_best(point):
            progress.best = parameters(network)
        progress.add_round(point)
        for chore in chores:
            chore.do_if_due()
    if kept and progress.rounds > kept.rounds:
        save()
    return progress


class _Chore:
    """Writing that is done every few seconds, or more seldom if it would take much of the time."""

    def __init__(self, write: Callable[[], None]) -> None:
        self._write = write
        self._due = time.monotonic() + _CHECKPOINT_SECONDS

    def do_if_due(self) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._write()
            self._due = now + max(_CHECKPOINT_SECONDS, _TRAINING_PER_WRITING * (time.monotonic() - now))


def _checkpoint(progress: Progress, network: nn.Module, optimiser: torch.optim.Optimizer) -> State:
    adam = {key: _arrays(moments) for key, moments in optimiser.state_dict()["state"].items()}
    return {"progress": vars(progress), "network": _arrays(network.state_dict()), "adam": adam}


def _resume(saved: State | None, network: nn.Module, optimiser: torch.optim.Optimizer) -> Progress:
    """Load a checkpoint, if there is one, into the network and the optimiser."""
    if not saved:
        return Progress()
    set_parameters(network, saved["network"])
    adam = {int(key): _tensors(moments) for key, moments in saved["adam"].items()}
    optimiser.load_state_dict(optimiser.state_dict() | {"state": adam})
    return Progress(**saved["progress"])
