"""What a study tells MLflow: a parent run per method, and a child run per window and seed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from indextrack import archive
from indextrack.report.spreadsheet import to_csv
from indextrack.study import provenance
from indextrack.study.compose import Config, flatten
from indextrack.study.config import Tracking
from indextrack.study.session import Session
from indextrack.study.store import Store, identity, say
from indextrack.study.stored import weights_table
from indextrack.study.tasks import Piece
from indextrack.study.tracking import Tracker, connected, redacted, tracking_uri

_NOT_PARAMETERS = ("method", "methods", "out", "workers", "scheduler", "mlflow", "scenario", "control")


class Recorder:
    def __init__(self, config: Config, out: Path, pieces: Sequence[Piece], versions: Mapping[str, str]) -> None:
        self._config, self._out, self._versions = config, out, versions
        self._pieces: dict[str, list[Piece]] = {}
        for piece in pieces:
            self._pieces.setdefault(piece.method, []).append(piece)

    def start(self, tracker: Tracker) -> None:
        for method in self._pieces:
            tags = {"method": method, "level": "method", "out": self._out.name, **self._versions}
            tracker.start(self._key(method), method, tags)
            tracker.log(self._key(method), self._parameters(method))

    def finish(self, tracker: Tracker, failed: set[str]) -> None:
        """Log the stored backtests, and end the methods' runs."""
        self.start(tracker)
        for method, pieces in self._pieces.items():
            key = self._key(method)
            metrics = [self._log_window(tracker, piece, key) for piece in pieces]
            if all(metrics):  # a mean never leaves out a window
                means = pd.DataFrame(metrics).mean(skipna=False)
                tracker.log(key, {}, [(str(name), value, 0) for name, value in means.items()])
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
        shared = {key: value for key, value in self._config.items() if key not in _NOT_PARAMETERS}
        return flatten(shared | {"method": {method: self._config["method"][method]}}) | {"method": method}

    def _key(self, method: str) -> str:
        return archive.digest({"of": [self._parameters(method), [p.fingerprint for p in self._pieces[method]]]})


@contextmanager
def reaching(settings: Tracking, out: Path) -> Iterator[None]:
    """A tracking server that is down must not cost the results."""
    try:
        yield
    except Exception as error:  # noqa: BLE001 - MLflow passes on the errors of every backend
        reason = redacted(str(error)).splitlines()[0][:200] if str(error) else type(error).__name__
        say(
            f"Warning: MLflow at {redacted(tracking_uri(settings))} could not be written ({reason}). "
            f"The results are kept; record them later with `indextrack log {out}`."
        )


@contextmanager
def recorded(session: Session, methods: Sequence[str]) -> Iterator[None]:
    """The methods' runs are RUNNING inside, and end as FINISHED, FAILED or KILLED."""
    study = session.study
    if not (settings := study.settings.mlflow).enabled:
        yield
        return
    versions = {"code_version": provenance.code_version(), "data_hash": session.data_hash}
    recorder = Recorder(study.config, study.out, [p for method in methods for p in session.pieces(method)], versions)
    folder, started = identity(study.out), False
    try:
        with reaching(settings, study.out), connected(settings, folder) as tracker:
            started = True
            tracker.end_running("KILLED")  # we hold the folder's lock, so their process is gone
            recorder.start(tracker)
        yield
        with reaching(settings, study.out), connected(settings, folder) as tracker:
            recorder.finish(tracker, {piece.method for piece in session.failures})
    except BaseException as error:
        if started:
            with reaching(settings, study.out), connected(settings, folder) as tracker:
                tracker.end_running("FAILED" if isinstance(error, Exception) else "KILLED")
        raise
