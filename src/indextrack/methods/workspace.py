"""Where a fit may leave work: a checkpoint of its own, its curves so far, and results that other fits can share.

Outside a study there is no workspace, and nothing is left.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from indextrack import archive
from indextrack.archive import State


@dataclass(frozen=True)
class Workspace:
    """The folder in which one fit leaves its checkpoint, and the results that it shares with the window's others."""

    folder: Path
    scope: str
    """The fingerprint of what all fits of a window have in common: data, mandate and code."""
    fit: str
    """The fingerprint of this fit."""

    @property
    def checkpoint(self) -> Path:
        return self.folder / f"checkpoint-{self.fit}.npz"

    @property
    def curves(self) -> Path:
        """The file of the fit's learning curves so far, which a study passes on to MLflow."""
        return self.folder / f"curves-{self.fit}.npz"


_current: ContextVar[Workspace | None] = ContextVar("workspace", default=None)


@contextmanager
def using(workspace: Workspace) -> Iterator[None]:
    token = _current.set(workspace)
    try:
        yield
    finally:
        _current.reset(token)


def shared(key: State, compute: Callable[[], State]) -> State:
    """The result of `compute`, which runs once for all the methods and seeds of this window that give the same key."""
    workspace = _current.get()
    if workspace is None:
        return compute()
    fingerprint = archive.digest({"scope": workspace.scope, "key": key})
    path = workspace.folder / f"shared-{fingerprint}.npz"
    workspace.folder.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        state = archive.load_current(path, "shared result", fingerprint)
        if state is None:
            state = {"fingerprint": fingerprint, "value": compute()}
            archive.save(path, "shared result", state)
    return state["value"]


def show_curves(curves: State) -> None:
    if workspace := _current.get():
        archive.save(workspace.curves, "set of curves", {"fingerprint": workspace.fit, "curves": curves})


def save_checkpoint(state: State) -> None:
    if workspace := _current.get():
        archive.save(workspace.checkpoint, "checkpoint", state | {"fingerprint": workspace.fit})


def load_checkpoint() -> State | None:
    workspace = _current.get()
    return archive.load_current(workspace.checkpoint, "checkpoint", workspace.fit) if workspace else None
