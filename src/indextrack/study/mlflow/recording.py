"""What a study tells MLflow: a parent run per method, and a child run per window and seed."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import pandas as pd

from indextrack import archive
from indextrack.config.compose import flatten
from indextrack.config.defaults import Config
from indextrack.config.study import MANDATE_KEYS, MlflowSettings
from indextrack.errors import StudyError, UserError
from indextrack.methods.workspace import Workspace
from indextrack.report import rates
from indextrack.report.blocks import method_colours
from indextrack.report.formats.spreadsheet import to_csv
from indextrack.study.following import following
from indextrack.study.mlflow import views
from indextrack.study.mlflow.background import Write, Writer
from indextrack.study.mlflow.client import Runs, try_to_write, warn_unwritten
from indextrack.study.mlflow.store import redacted, tracking_uri
from indextrack.study.storage import provenance
from indextrack.study.storage.folder import ResultsFolder, locked
from indextrack.study.storage.records import Curves, StoredBacktest, StoredPolicy, TaskId
from indextrack.study.storage.results import read_results, weights_table

if TYPE_CHECKING:  # the process that records need not load the simulator
    from indextrack.study.session import Session

_PARAMETERS = ("data", "windows", *MANDATE_KEYS, "resample", "seed", "seeds")
_PAUSE_SECONDS = 15  # between writes while windows finish, since each write first reads all the study's runs


@dataclass(frozen=True)
class Recorder:
    """Logs a study's stored backtests to MLflow. It holds plain data, so its methods can run in another process."""

    config: Config
    out: Path
    task_ids: Sequence[TaskId]
    code: str
    data: str
    label: str

    def begin(self, runs: Runs) -> None:
        """Open the methods' runs, and log the backtests that earlier stages stored."""
        self._open_methods(runs)
        self.catch_up(runs)

    def show_training(self, runs: Runs, task_ids: Sequence[TaskId]) -> None:
        """Log the learning curves that these fits have so far."""
        for method in {task_id.method for task_id in task_ids}:
            if not runs.is_running(self._key(method)):
                self._open_method(runs, method)
        for task_id in task_ids:
            key = self._window_key(task_id)
            shown = archive.load_current(self.curves_file(task_id), "set of curves", task_id.fingerprint)
            if shown and not runs.is_finished(key):
                self._open_window(runs, task_id)
                runs.log(key, {"window": task_id.window.name, "seed": task_id.seed}, _points(shown["curves"]))

    def stop_training(self, runs: Runs, failed: Sequence[TaskId], status: str) -> None:
        """End the runs that `show_training` opened, with this status unless their fit failed."""
        for task_id in failed:
            for key in filter(runs.is_running, (self._window_key(task_id), self._key(task_id.method))):
                runs.end(key, "FAILED")
        runs.end_running(status)

    def curves_file(self, task_id: TaskId) -> Path:
        return Workspace(ResultsFolder(self.out).scratch, task_id.scope, task_id.fingerprint).curves

    def catch_up(self, runs: Runs) -> None:
        """Log the backtests that are stored by now."""
        for task_id in self.task_ids:
            if not runs.is_finished(self._window_key(task_id)):
                self._log_window(runs, task_id)

    def finish(self, runs: Runs, failed: set[str]) -> None:
        """Log the stored backtests, and end the methods' runs."""
        self._open_methods(runs)
        summary = rates.summary(read_results(self.out)).set_index("method")
        for method, task_ids in self._tasks.items():
            key = self._key(method)
            backtests = [backtest for task_id in task_ids if (backtest := self._log_window(runs, task_id))]
            if len(backtests) == len(task_ids):  # a mean never leaves out a window
                means = pd.DataFrame([backtest.metrics for backtest in backtests]).mean(skipna=False)
                figures = means.to_dict() | _as_reported(summary.loc[method].to_dict())
                curves = _mean_curves([backtest.curves for backtest in backtests])
                runs.log(key, {}, [(str(name), value, 0) for name, value in figures.items()] + curves)
            for task_id in task_ids:
                if runs.has(window := self._window_key(task_id)) and not runs.is_finished(window):
                    runs.end(window, "FAILED")  # only its training was shown
            runs.attach_file(key, self.out / "report.html")
            runs.end(key, "FAILED" if method in failed else "FINISHED", sum(each.seconds for each in backtests))

    def break_off(self, runs: Runs, status: str) -> None:
        """Log the stored backtests, and end the methods' runs without their means."""
        self.begin(runs)
        runs.end_running(status)

    @cached_property
    def _tasks(self) -> dict[str, list[TaskId]]:
        found: dict[str, list[TaskId]] = {}
        for task_id in self.task_ids:
            found.setdefault(task_id.method, []).append(task_id)
        return found

    def _open_methods(self, runs: Runs) -> None:
        runs.end_running("KILLED")  # we hold the folder's lock, so they are dead
        for method in self._tasks:
            self._open_method(runs, method)

    def _open_method(self, runs: Runs, method: str) -> None:
        tested = [task_id.window.name for task_id in self._tasks[method]]
        years = "-".join(map(str, sorted({min(tested), max(tested)})))  # scores of other years cannot be compared
        self._open(runs, self._key(method), method, method, {"level": "method", "out": self.out.name, "years": years})
        runs.log(self._key(method), self._parameters(method))

    def _open_window(self, runs: Runs, task_id: TaskId) -> None:
        key, method = self._window_key(task_id), task_id.method
        self._open(runs, key, method, f"{method} {task_id.window.name}", {"level": "window"}, self._key(method))

    def _open(self, runs: Runs, key: str, method: str, name: str, tags: Config, parent: str | None = None) -> None:
        colour = method_colours(self.config["methods"])[method]
        tags = tags | {"method": method, "code_version": self.code, "data_hash": self.data, "mlflow.runColor": colour}
        if commit := re.search(r"\+([0-9a-f]{7,})", self.code):
            tags["mlflow.source.git.commit"] = commit[1]
        runs.start(key, f"{name} {self.label}".strip(), tags, parent)
        data = self.config["data"]
        source = str(data.get("prices") or data["_target_"].rpartition(".")[2].lower())
        runs.name_dataset(key, PurePath(source).name, self.data[:8], source)

    def _log_window(self, runs: Runs, task_id: TaskId) -> StoredBacktest | None:
        folder, key, method = ResultsFolder(self.out), self._window_key(task_id), task_id.method
        backtest = folder.load(StoredBacktest, task_id)
        if backtest and not runs.is_finished(key):
            self._open_window(runs, task_id)
            figures = [(name, value, 0) for name, value in backtest.metrics.items()]
            runs.log(key, self._parameters(method) | backtest.key, figures + _points(backtest.curves))
            runs.attach(key, "weights.csv", to_csv(weights_table(backtest)))
            if (policy := folder.path(StoredPolicy, task_id)).exists():
                runs.attach_file(key, policy)
            runs.end(key, "FINISHED", backtest.seconds)
        return backtest

    def _window_key(self, task_id: TaskId) -> str:
        return f"{self._key(task_id.method)}-{task_id.fingerprint}"

    def _parameters(self, method: str) -> Config:
        shared = {key: self.config[key] for key in _PARAMETERS}
        return flatten(shared | {"method": {method: self.config["method"][method]}}) | {"method": method}

    def _key(self, method: str) -> str:
        return self._keys[method]

    @cached_property
    def _keys(self) -> dict[str, str]:
        return {
            method: archive.digest({"of": [self._parameters(method), [task_id.fingerprint for task_id in own]]})
            for method, own in self._tasks.items()
        }


def _as_reported(row: dict[Any, float]) -> dict[str, float]:
    """The figures of a method's row of `rates.summary`, rounded, since MLflow's table shows every digit."""
    found = {key: round(factor * row[column], 2) for key, (column, factor) in views.A_YEAR.items() if column in row}
    return found | {name: row[name] for name in row.keys() & {"score_if_sold"}}


def _mean_curves(fits: list[Curves]) -> list[tuple[str, float, int]]:
    """The points of a method's mean learning curves, as far as all its fits went."""
    means = {}
    for name in fits[0]:
        each = [fit.get(name, []) for fit in fits]
        means[name] = [sum(values) / len(values) for values in zip(*each, strict=False)]
    keys = {f"train.{name}": key for name, key in views.HELD_OUT.items() if "error_of_adaptive" in means}
    return [(keys.get(key, key), value, step) for key, value, step in _points(means)]


def _points(curves: Curves) -> list[tuple[str, float, int]]:
    points = []
    for name, values in curves.items():
        if name != "step":
            steps = curves.get("step", range(len(values)))
            points += [(f"train.{name}", values[at], int(steps[at])) for at in _thinned(min(len(values), len(steps)))]
    return points


def _thinned(count: int) -> list[int]:
    """The places of a curve that are logged: the last, and those with at most three significant digits.

    A curve is logged again as it grows, and the papers' have 200,000 points.
    """
    return [at for at in range(count) if at == count - 1 or len(str(at).rstrip("0")) <= 3]


@contextmanager
def recorded(session: "Session", writer: Writer | None) -> Iterator[None]:
    """Record the study: the methods' runs are RUNNING inside the block, and end as FINISHED, FAILED or KILLED."""
    if writer is None:
        yield
        return
    study, recorder, write = session.study, _recorder(session, session.study.methods), partial(_write, session)
    try:
        writer.queue(write(recorder.begin))  # a server that is down now may be back at the end
        session.on_progress = partial(writer.if_idle, write(recorder.catch_up), _PAUSE_SECONDS)
        session.on_evaluated = partial(writer.if_idle, write(recorder.catch_up))
        with _training_shown(session, recorder, writer):
            yield
        failed = {task_id.method for task_id in session.failures}
        if problem := writer.now(write(partial(recorder.finish, failed=failed))):
            warn_unwritten(problem, study.settings.mlflow, study.out)
    except BaseException as error:
        writer.now(write(partial(recorder.break_off, status="FAILED" if isinstance(error, Exception) else "KILLED")))
        raise


@contextmanager
def training_recorded(session: "Session", methods: Sequence[str], writer: Writer | None) -> Iterator[None]:
    """Record only the learning curves, for a stage that trains. Their runs then wait as SCHEDULED for `recorded`."""
    if writer is None:
        yield
        return
    recorder, status = _recorder(session, methods), "KILLED"
    try:
        with _training_shown(session, recorder, writer):
            yield
        status = "SCHEDULED"
    finally:
        writer.now(_write(session, partial(recorder.stop_training, failed=list(session.failures), status=status)))


def _recorder(session: "Session", methods: Sequence[str]) -> Recorder:
    task_ids, code = session.task_ids(methods), provenance.code_version()
    return Recorder(session.config, session.study.out, task_ids, code, session.data_hash, session.label)


def _write(session: "Session", record: Callable[[Runs], None]) -> Write:
    return partial(try_to_write, session.study.settings.mlflow, session.study.out, record)


def _training_shown(session: "Session", recorder: Recorder, writer: Writer) -> AbstractContextManager[None]:
    def send(task_ids: list[TaskId]) -> bool:
        return writer.if_idle(_write(session, partial(recorder.show_training, task_ids=task_ids)))

    return following({task_id: recorder.curves_file(task_id) for task_id in recorder.task_ids}, send)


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
        recorder = Recorder(manifest.config, out, manifest.tasks, manifest.code, manifest.data, manifest.label)
        recorder.finish(runs, failed)
    if folder.outperformance.exists():
        record_outperformance(out, runs)


def record_outperformance(out: Path, runs: Runs, label: str = "") -> None:
    stored = ResultsFolder(out).load_outperformance()
    key = archive.digest(stored.to_state())
    if runs.is_finished(key):
        return
    tags = {"level": "outperform", "out": out.name, "code_version": stored.code, "data_hash": stored.data}
    runs.start(key, f"outperform {label}".strip(), tags)
    metrics = [(name, value, 0) for name, value in stored.figures.items()]
    for name, losses in stored.losses.items():
        metrics += [(f"loss.{name}", losses[step], step) for step in range(0, len(losses), 10)]
    runs.log(key, flatten(stored.settings), metrics)
    for name in ("outperformance.csv", "outperform/report.html", "outperform/ir.npz", "outperform/qd.npz"):
        runs.attach_file(key, out / name)
    runs.end(key, "FINISHED")
