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
_global_generators = threading.Lock()


@dataclass
class Progress:
    rounds: int = 0
    curves: dict[str, list[float]] = field(default_factory=dict)
    best: State | None = None
    """The parameters with the lowest validation error so far."""


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """stable-baselines3 draws from the global generators, so one training has them at a time, and puts them back."""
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
    return {name: tensor.numpy() for name, tensor in tensors.items()}


def set_parameters(network: nn.Module, state: State) -> None:
    network.load_state_dict({name: torch.from_numpy(array) for name, array in state.items()})


def train(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    run_round: Callable[[int], dict[str, float]],
    rounds: int,
    seed: int,
    patience: int | None = None,
) -> Progress:
    """`run_round(seed)` trains a while and returns a point of each curve; one named `validation` decides the best.

    Training stops once that has not improved for `patience` rounds.
    """
    progress = Progress()
    if saved := workspace.load_checkpoint():
        progress = Progress(**saved["progress"])
        set_parameters(network, saved.pop("network"))
        moments = {int(key): {k: torch.from_numpy(v) for k, v in each.items()} for key, each in saved["adam"].items()}
        optimiser.load_state_dict(optimiser.state_dict() | {"state": moments})
    due = time.monotonic() + _CHECKPOINT_SECONDS
    while progress.rounds < rounds:
        scores = progress.curves.get("validation", [])
        if patience and scores and len(scores) - 1 - np.argmin(scores) >= patience:
            break
        round_seed = int(np.random.default_rng([seed, progress.rounds]).integers(2**31))
        torch.manual_seed(round_seed)
        np.random.seed(round_seed)
        point = run_round(round_seed)
        if point.get("validation", np.inf) < min(scores, default=np.inf):
            progress.best = parameters(network)
        for name, value in point.items():
            earlier = progress.curves.setdefault(name, [])
            earlier.append(float(value + earlier[-1] if name == "step" and earlier else value))
        progress.rounds += 1
        if (now := time.monotonic()) >= due and progress.rounds < rounds:
            adam = {key: _arrays(each) for key, each in optimiser.state_dict()["state"].items()}
            state = {"progress": vars(progress), "network": _arrays(network.state_dict()), "adam": adam}
            workspace.save_checkpoint(state)
            due = now + max(_CHECKPOINT_SECONDS, 20 * (time.monotonic() - now))  # large networks are slow to write
    return progress
