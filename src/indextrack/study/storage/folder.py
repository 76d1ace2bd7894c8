"""The folder that a study writes, and the lock that keeps two studies out of it at once."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from indextrack import archive
from indextrack.archive import State
from indextrack.errors import UserError
from indextrack.messages import say
from indextrack.study.tasks import Piece

_FOLDERS = {"policy": "policies", "backtest": "backtests"}


@contextmanager
def locked(out: Path) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise UserError(f"out={out} cannot be made into a folder ({error.strerror}); choose another.") from None
    lock = FileLock(out / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another run that is writing to {out}.")
        lock.acquire()
    try:
        for pattern in (".draft-*", "[a-z]*/.draft-*", "[a-z]*/*/.draft-*"):  # from a killed run; numbers are a sweep's
            for draft in out.glob(pattern):
                draft.unlink(missing_ok=True)
        yield
    finally:
        lock.release()


def identity(out: Path) -> str:
    """A name for the folder that stays the same when it moves."""
    if not (path := out / ".id").exists():
        archive.write_text(path, uuid.uuid4().hex)
    return path.read_text()


@dataclass(frozen=True)
class Store:
    out: Path

    @property
    def market(self) -> Path:
        return self.out / "market.npz"

    @property
    def resamples(self) -> Path:
        return self.out / "resamples.npz"

    @property
    def study(self) -> Path:
        return self.out / "study.npz"

    @property
    def outperformance(self) -> Path:
        return self.out / "outperform" / "study.npz"

    @property
    def scratch(self) -> Path:
        return self.out / "scratch"

    def path(self, kind: str, piece: Piece) -> Path:
        return self.out / _FOLDERS[kind] / piece.method / f"{piece.window.name}-{piece.seed}.npz"

    def load(self, kind: str, piece: Piece) -> State | None:
        """None if it is missing, damaged, or from other settings, data or code."""
        return archive.load_current(self.path(kind, piece), kind, piece.fingerprint)

    def save(self, kind: str, piece: Piece, state: State) -> None:
        archive.save(self.path(kind, piece), kind, state)
