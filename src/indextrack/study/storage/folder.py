"""The folder that a study writes, and the lock that keeps two studies out of it at once."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from indextrack import archive
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import say
from indextrack.study.storage.records import Manifest, StoredBacktest, StoredOutperformance, StoredPolicy, TaskId

Record = TypeVar("Record", StoredPolicy, StoredBacktest)

_OUTPUTS = {
    *("market.npz", "resamples.npz", "study.npz", "policies", "backtests", "scratch", "stamps", "failures.log"),
    *("results.csv", "weights.csv", "summary.csv", "metrics.json", "report.html", "tables", "plots"),
    *("trades.csv", "tax_years.csv", "lots.csv", "starts", "checkpoints"),
    *("orders.csv", "left_out.csv", "lots_sold.csv", "do_not_buy.csv", "ib_basket.csv"),
    *("outperformance.csv", "outperform"),
    *("comparison.csv", "comparison.md", "comparison.tex", "multirun.yaml"),
}
"""The files and folders that any command writes to `out`. The user may keep others there."""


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
    path = out / ".id"
    if not path.exists():
        archive.write_text(path, uuid.uuid4().hex)
    return path.read_text()


def lasting_folder() -> Path:
    """The working folder; or its original, where `dvc exp run --temp` or `--queue` runs in a copy that it deletes."""
    here = Path.cwd()
    if root := os.environ.get("DVC_ROOT"):
        for copy in (here, *here.parents):
            if (copy / ".dvc").is_dir():
                return Path(root) / here.relative_to(copy)
    return here


@dataclass(frozen=True)
class ResultsFolder:
    """The folder `out` of a study: where each of its records lies, and how it is read and written."""

    out: Path

    @property
    def market(self) -> Path:
        return self.out / "market.npz"

    @property
    def resamples(self) -> Path:
        return self.out / "resamples.npz"

    @property
    def manifest(self) -> Path:
        return self.out / "study.npz"

    @property
    def outperformance(self) -> Path:
        return self.out / "outperform" / "study.npz"

    @property
    def scratch(self) -> Path:
        return self.out / "scratch"

    @property
    def has_study(self) -> bool:
        return self.manifest.exists() or self.outperformance.exists()

    def is_output(self, file: Path) -> bool:
        """Whether this study writes the file, or another run of its sweep does, or MLflow."""
        out, file = self.out.resolve(), file.resolve()
        if file.name.startswith("mlflow.db") or "mlartifacts" in file.parts:
            return True
        in_a_sweep = out.name.isdigit() and (out.parent / "multirun.yaml").exists()
        root = out.parent if in_a_sweep else out
        if not file.is_relative_to(root):
            return False
        first, *rest = file.relative_to(root).parts or ("",)
        return (rest[0] if in_a_sweep and first.isdigit() and rest else first) in _OUTPUTS

    def load(self, kind: type[Record], task_id: TaskId) -> Record | None:
        """A task's record; None if it is missing, damaged, or from other settings, data or code."""
        fingerprint = task_id.fingerprint if kind is StoredPolicy else task_id.backtest_fingerprint
        state = archive.load_current(self.path(kind, task_id), kind.kind, fingerprint)
        return None if state is None else kind.from_state(state)

    def save(self, record: StoredPolicy | StoredBacktest, task_id: TaskId) -> None:
        archive.save(self.path(type(record), task_id), record.kind, record.to_state())

    def load_manifest(self) -> Manifest:
        return Manifest.from_state(archive.load(self.manifest, Manifest.kind))

    def load_market(self) -> Market:
        return Market.from_state(archive.load(self.market, "market"))

    def save_market(self, market: Market) -> None:
        archive.save(self.market, "market", market.to_state())

    def save_manifest(self, manifest: Manifest) -> None:
        archive.save(self.manifest, manifest.kind, manifest.to_state())

    def load_outperformance(self) -> StoredOutperformance:
        return StoredOutperformance.from_state(archive.load(self.outperformance, StoredOutperformance.kind))

    def save_outperformance(self, record: StoredOutperformance) -> None:
        archive.save(self.outperformance, record.kind, record.to_state())

    def path(self, kind: type[StoredPolicy | StoredBacktest], task_id: TaskId) -> Path:
        return self.out / kind.folder / task_id.method / f"{task_id.window.name}-{task_id.seed}.npz"


def load_policy(path: Path) -> StoredPolicy:
    """A file from a study's policies/, wherever it is now."""
    return StoredPolicy.from_state(archive.load(path, StoredPolicy.kind))
