"""What a study tells MLflow: a parent run per method, and a child run per window and seed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from indextrack import archive
from indextrack.config.compose import Config, flatten
from indextrack.config.study import MANDATE_KEYS, Tracking
from indextrack.errors import StudyError, UserError
from indextrack.report.formats.spreadsheet import to_csv
from indextrack.study.mlflow.client import Tracker, redacted, tell, tell_or_warn, tracking_uri
from indextrack.study.session import Session
from indextrack.study.storage import provenance
from indextrack.study.storage.folder import Store, locked
from indextrack.study.storage.results import read_manifest, weights_table
from indextrack.study.tasks import Piece

_PARAMETERS = ("data", "windows", *MANDATE_KEYS, "resample", "seed", "seeds")


class Recorder:
    def __init__(self, config: Config, out: Path, pieces: Sequence[Piece], code: str, data: str) -> None:
        self._config, self._out, self._versions = config, out, {"code_version": code, "data_hash": data}
        self._pieces: dict[str, list[Piece]] = {}
        for piece in pieces:
            self._pieces.setdefault(piece.method, []).append(piece)

    def start(self, tracker: Tracker) -> None:
        tracker.end_running("KILLED")  # we hold the folder's lock, so they are dead
        for method in self._pieces:
            tags = {"method": method, "level": "method", "out": self._out.name, **self._versions}
            tracker.start(self._key(method), method, tags)
            tracker.log(self._key(method), self._parameters(method))

    def finish(self, tracker: Tracker, failed: set[str], with_report: bool) -> None:
        """Log the stored backtests, and end the methods' runs."""
        self.start(tracker)
        for method, pieces in self._pieces.items():
            key = self._key(method)
            metrics = [self._log_window(tracker, piece, key) for piece in pieces]
            if all(metrics):  # a mean never leaves out a window
                means = pd.DataFrame(metrics).mean(skipna=False)
                tracker.log(key, {}, [(str(name), value, 0) for name, value in means.items()])
            if with_report:
                tracker.attach_file(key, self._out / "report.html")
            tracker.end(key, "FAILED" if method in failed else "FINISHED")

    def _log_window(self, tracker: Tracker, piece: Piece, parent: str) -> dict[str, float]:
        if (backtest := Store(self._out).load("backtest", piece)) is None:
            return {}
        if not tracker.is_finished(key := f"{parent}-{piece.fingerprint}"):
            tags = {"method": piece.method, "level": "window", **self._versions}
            tracker.start(key, f"{piece.method} {piece.window.name}", tags, parent)
            curves = dict(backtest["curves"])
            steps = curves.pop("step", range(max(map(len, curves.values()), default=0)))
            points = [
                (f"train.{name}", y, int(x)) for name, ys in curves.items() for x, y in zip(steps, ys, strict=False)
            ]
            figures = [(name, value, 0) for name, value in backtest["metrics"].items()]
            tracker.log(key, self._parameters(piece.method) | backtest["key"], figures + points)
            tracker.attach(key, "weights.csv", to_csv(weights_table(backtest)))
            tracker.end(key, "FINISHED")
        return backtest["metrics"]

    def _parameters(self, method: str) -> Config:
        shared = {key: self._config[key] for key in _PARAMETERS}
        return flatten(shared | {"method": {method: self._config["method"][method]}}) | {"method": method}

    def _key(self, method: str) -> str:
        return archive.digest({"of": [self._parameters(method), [p.fingerprint for p in self._pieces[method]]]})


@contextmanager
def recorded(session: Session, methods: Sequence[str], with_report: bool = False) -> Iterator[None]:
    """The methods' runs are RUNNING inside, and end as FINISHED, FAILED or KILLED."""
    study, settings = session.study, session.study.settings.mlflow
    if not settings.enabled:
        yield
        return
    pieces = [piece for method in methods for piece in session.pieces(method)]
    recorder = Recorder(study.config, study.out, pieces, provenance.code_version(), session.data_hash)
    try:
        tell(settings, study.out, recorder.start)  # a server that is down now may be back at the end
        yield
        failed = {piece.method for piece in session.failures}
        tell_or_warn(settings, study.out, lambda tracker: recorder.finish(tracker, failed, with_report))
    except BaseException as error:
        status = "FAILED" if isinstance(error, Exception) else "KILLED"
        tell(settings, study.out, lambda tracker: tracker.end_running(status))
        raise


def record_stored(out: Path, settings: Tracking) -> str:
    """Record what is stored in a folder, or in a sweep's numbered ones. Returns the address of the runs."""
    folders = [out, *sorted(each for each in out.glob("*") if each.name.isdigit())]
    if not (folders := [each for each in folders if Store(each).study.exists() or Store(each).outperformance.exists()]):
        raise UserError(f"{out} holds no finished study; name the folder that a run had as `out`.")
    for folder in folders:
        with locked(folder):
            if problem := tell(settings, folder, partial(_record_folder, folder)):
                raise StudyError(problem)
    return redacted(tracking_uri(settings))


def _record_folder(out: Path, tracker: Tracker) -> None:
    store = Store(out)
    if store.study.exists():
        manifest, pieces = read_manifest(out)
        failed = {piece.method for piece in pieces if store.load("backtest", piece) is None}
        Recorder(manifest["config"], out, pieces, manifest["code"], manifest["data"]).finish(tracker, failed, True)
    if store.outperformance.exists():
        record_outperformance(out, tracker)


def record_outperformance(out: Path, tracker: Tracker) -> None:
    stored = archive.load(Store(out).outperformance, "outperformance study")
    if tracker.is_finished(key := archive.digest(stored)):
        return
    tags = {"level": "outperform", "out": out.name, "code_version": stored["code"], "data_hash": stored["data"]}
    tracker.start(key, "outperform", tags)
    metrics = [(name, value, 0) for name, value in stored["figures"].items()]
    for name, losses in stored["losses"].items():
        metrics += [(f"loss.{name}", losses[step], step) for step in range(0, len(losses), 10)]
    tracker.log(key, flatten(stored["settings"]), metrics)
    for name in ("outperformance.csv", "outperform/report.html", "outperform/ir.npz", "outperform/qd.npz"):
        tracker.attach_file(key, out / name)
    tracker.end(key, "FINISHED")
