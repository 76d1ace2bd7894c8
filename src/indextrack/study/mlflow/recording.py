"""What a study tells MLflow: a parent run per method, and a child run per window and seed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from indextrack import archive
from indextrack.config.compose import flatten
from indextrack.config.defaults import Config
from indextrack.config.study import MANDATE_KEYS, MlflowSettings
from indextrack.errors import StudyError, UserError
from indextrack.report.formats.spreadsheet import to_csv
from indextrack.study.mlflow.client import Runs, redacted, tracking_uri, try_to_write, write_or_warn
from indextrack.study.session import Session
from indextrack.study.storage import provenance
from indextrack.study.storage.folder import ResultsFolder, locked
from indextrack.study.storage.records import Curves, StoredBacktest, TaskId
from indextrack.study.storage.results import weights_table

_PARAMETERS = ("data", "windows", *MANDATE_KEYS, "resample", "seed", "seeds")


class Recorder:
    def __init__(self, config: Config, out: Path, task_ids: Sequence[TaskId], code: str, data: str) -> None:
        self._config = config
        self._out = out
        self._versions = {"code_version": code, "data_hash": data}
        self._tasks: dict[str, list[TaskId]] = {}
        for task_id in task_ids:
            self._tasks.setdefault(task_id.method, []).append(task_id)

    def start(self, runs: Runs) -> None:
        runs.end_running("KILLED")  # we hold the folder's lock, so they are dead
        for method in self._tasks:
            tags = {"method": method, "level": "method", "out": self._out.name, **self._versions}
            runs.start(self._key(method), method, tags)
            runs.log(self._key(method), self._parameters(method))

    def finish(self, runs: Runs, failed: set[str], with_report: bool) -> None:
        """Log the stored backtests, and end the methods' runs."""
        self.start(runs)
        for method, task_ids in self._tasks.items():
            key = self._key(method)
            metrics = [self._log_window(runs, task_id, key) for task_id in task_ids]
            if all(metrics):  # a mean never leaves out a window
                means = pd.DataFrame(metrics).mean(skipna=False)
                runs.log(key, {}, [(str(name), value, 0) for name, value in means.items()])
            if with_report:
                runs.attach_file(key, self._out / "report.html")
            runs.end(key, "FAILED" if method in failed else "FINISHED")

    def _log_window(self, runs: Runs, task_id: TaskId, parent: str) -> dict[str, float]:
        backtest = ResultsFolder(self._out).load(StoredBacktest, task_id)
        if backtest is None:
            return {}
        key = f"{parent}-{task_id.fingerprint}"
        if not runs.is_finished(key):
            tags = {"method": task_id.method, "level": "window", **self._versions}
            runs.start(key, f"{task_id.method} {task_id.window.name}", tags, parent)
            figures = [(name, value, 0) for name, value in backtest.metrics.items()]
            runs.log(key, self._parameters(task_id.method) | backtest.key, figures + _points(backtest.curves))
            runs.attach(key, "weights.csv", to_csv(weights_table(backtest)))
            runs.end(key, "FINISHED")
        return backtest.metrics

    def _parameters(self, method: str) -> Config:
        shared = {key: self._config[key] for key in _PARAMETERS}
        return flatten(shared | {"method": {method: self._config["method"][method]}}) | {"method": method}

    def _key(self, method: str) -> str:
        fingerprints = [task_id.fingerprint for task_id in self._tasks[method]]
        return archive.digest({"of": [self._parameters(method), fingerprints]})


def _points(curves: Curves) -> list[tuple[str, float, int]]:
    points = []
    for name, values in curves.items():
        if name != "step":
            steps = curves.get("step", range(len(values)))
            points += [(f"train.{name}", value, int(step)) for step, value in zip(steps, values, strict=False)]
    return points


@contextmanager
def recorded(session: Session, methods: Sequence[str], with_report: bool = False) -> Iterator[None]:
    """The methods' runs are RUNNING inside, and end as FINISHED, FAILED or KILLED."""
    study, settings = session.study, session.study.settings.mlflow
    if not settings.enabled:
        yield
        return
    recorder = Recorder(
        study.config, study.out, session.task_ids(methods), provenance.code_version(), session.data_hash
    )
    try:
        try_to_write(settings, study.out, recorder.start)  # a server that is down now may be back at the end
        yield
        failed = {task_id.method for task_id in session.failures}
        write_or_warn(settings, study.out, lambda runs: recorder.finish(runs, failed, with_report))
    except BaseException as error:
        status = "FAILED" if isinstance(error, Exception) else "KILLED"
        try_to_write(settings, study.out, lambda runs: runs.end_running(status))
        raise


def record_stored(out: Path, settings: MlflowSettings) -> str:
    """Record what is stored in a folder, or in a sweep's numbered ones. Returns the address of the runs."""
    candidates = [out, *sorted(each for each in out.glob("*") if each.name.isdigit())]
    folders = [each for each in candidates if ResultsFolder(each).has_study]
    if not folders:
        raise UserError(f"{out} holds no finished study; name the folder that a run had as `out`.")
    for folder in folders:
        with locked(folder):
            if problem := try_to_write(settings, folder, partial(_record_folder, folder)):
                raise StudyError(problem)
    return redacted(tracking_uri(settings))


def _record_folder(out: Path, runs: Runs) -> None:
    folder = ResultsFolder(out)
    if folder.manifest.exists():
        manifest = folder.load_manifest()
        failed = {task_id.method for task_id in manifest.tasks if folder.load(StoredBacktest, task_id) is None}
        recorder = Recorder(manifest.config, out, manifest.tasks, manifest.code, manifest.data)
        recorder.finish(runs, failed, with_report=True)
    if folder.outperformance.exists():
        record_outperformance(out, runs)


def record_outperformance(out: Path, runs: Runs) -> None:
    stored = ResultsFolder(out).load_outperformance()
    key = archive.digest(stored.to_state())
    if runs.is_finished(key):
        return
    tags = {"level": "outperform", "out": out.name, "code_version": stored.code, "data_hash": stored.data}
    runs.start(key, "outperform", tags)
    metrics = [(name, value, 0) for name, value in stored.figures.items()]
    for name, losses in stored.losses.items():
        metrics += [(f"loss.{name}", losses[step], step) for step in range(0, len(losses), 10)]
    runs.log(key, flatten(stored.settings), metrics)
    for name in ("outperformance.csv", "outperform/report.html", "outperform/ir.npz", "outperform/qd.npz"):
        runs.attach_file(key, out / name)
    runs.end(key, "FINISHED")
