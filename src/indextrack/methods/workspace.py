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


def show_curves(curves: State, done: float, resumed: float = 0.0) -> None:
    """Show the curves so far, with the share of the training that is `done`, and that was done when it `resumed`."""
    if workspace := _current.get():
        shown = {"fingerprint": workspace.fit, "curves": curves, "done": done, "resumed": resumed}
        archive.save(workspace.curves, "set of curves", shown)


def save_checkpoint(state: State) -> None:
    if workspace := _current.get():
        archive.save(workspace.checkpoint, "checkpoint", state | {"fingerprint": workspace.fit})


def load_checkpoint() -> State | None:
    workspace = _current.get()
    return archive.load_current(workspace.checkpoint, "checkpoint", workspace.fit) if workspace else None


class Kept:
    """The checkpoints of one training that outlast the study. Each file's name ends with the rounds that it has done.

    A training replaces the checkpoint that it carries on from, and leaves any longer one alone.
    """

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._folder, self._fingerprint = folder, fingerprint
        self.rounds = 0
        """The rounds of the checkpoint that was last loaded or saved."""

    def load(self, most_rounds: int) -> State | None:
        """The longest checkpoint that is whole and has at most so many rounds."""
        endings = [path.stem.partition("-")[2] for path in self._folder.glob(f"{self._fingerprint}-*.npz")]
        for rounds in sorted(map(int, filter(str.isdecimal, endings)), reverse=True):
            if rounds <= most_rounds and (
                state := archive.load_current(self._path(rounds), "checkpoint", self._fingerprint)
            ):
                self.rounds = rounds
                return state
        return None

    def save(self, state: State, rounds: int) -> None:
        archive.save(self._path(rounds), "checkpoint", state | {"fingerprint": self._fingerprint})
        self._path(self.rounds).unlink(missing_ok=True)
        self.rounds = rounds

    def _path(self, rounds: int) -> Path:
        return self._folder / f"{self._fingerprint}-{rounds}.npz"


def kept(key: State) -> Kept | None:
    """The lasting checkpoints of this window's training that gives this key, in a folder beside the workspace."""
    workspace = _current.get()
    if workspace is None:
        return None
    return Kept(workspace.folder.with_name("checkpoints"), archive.digest({"scope": workspace.scope, "key": key}))
