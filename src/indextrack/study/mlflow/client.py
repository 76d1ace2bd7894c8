"""MLflow, made safe to share and to interrupt. Runs are found by a key, so logging twice adds nothing."""

import json
import os
import re
import shlex
import sqlite3
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from indextrack import archive
from indextrack.config.defaults import Config
from indextrack.config.study import MlflowSettings
from indextrack.errors import UserError
from indextrack.messages import say
from indextrack.study.storage.folder import identity

ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # MLflow's own default waits four minutes for a server that is down
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_SQLITE = "sqlite:///"
_SECRET_OPTION = re.compile(
    r"(?<=[?&;])[\w-]*(password|passwd|pwd|token|secret|api_?key|odbc_connect)[\w-]*=[^&\s]*&?", re.IGNORECASE
)
_LONGEST_KEY = 250
_SHOWN_METRICS = ("score", "cost", "turnover", "tracking_difference")
_WIDTHS = {"attributes.`Run Name`": 330, "attributes.`Dataset`": 190}
_VIEW = {
    "searchFilter": "tags.level != 'window'",
    "orderByKey": "metrics.`score`",
    "orderByAsc": True,
    "columnWidths": _WIDTHS,
    "columnOrder": list(_WIDTHS),  # MLflow applies only the widths of columns that are listed here
    "selectedColumns": [
        "attributes.`Dataset`",
        "attributes.`Source`",
        *(f"metrics.`{each}`" for each in _SHOWN_METRICS),
    ],
}
_VIEW_TAGS = {"mlflow.experimentKind": "custom_model_development", "mlflow.sharedViewState.methods": json.dumps(_VIEW)}
"""Without them, MLflow opens on its page of traces, and its table of runs shows no figure."""


def tracking_uri(settings: MlflowSettings) -> str:
    uri = settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
    if uri.startswith(_SQLITE):
        path, mark, options = uri.removeprefix(_SQLITE).partition("?")
        return _SQLITE + (_lasting_folder() / Path(path).expanduser()).as_posix() + mark + options
    return uri


def _lasting_folder() -> Path:
    """The working folder; or its original, where `dvc exp run --temp` or `--queue` runs in a copy that it deletes."""
    here = Path.cwd()
    if root := os.environ.get("DVC_ROOT"):
        for copy in (here, *here.parents):
            if (copy / ".dvc").is_dir():
                return Path(root) / here.relative_to(copy)
    return here


def _database(uri: str) -> Path | None:
    """The file of a SQLite address, without options such as ?timeout=30."""
    return Path(uri.removeprefix(_SQLITE).partition("?")[0]) if uri.startswith(_SQLITE) else None


def redacted(text: str) -> str:
    """Without the user and password of any address in it, whether before the host or among the options."""
    return re.sub(r"://[^/\s]*@", "://", _SECRET_OPTION.sub("", text))


def without_secrets(config: Config) -> Config:
    """For storing: the address of a tracking server may hold a password."""
    uri = config["mlflow"]["uri"]
    return config | {"mlflow": config["mlflow"] | {"uri": uri and redacted(uri)}}


class Runs:
    """The runs of one study folder."""

    def __init__(self, client: Any, experiment: str, folder: str) -> None:
        self._client, self._experiment, self._folder = client, experiment, folder
        self._runs: dict[str, Any] = {}
        token = None
        while True:
            page = client.search_runs([experiment], f"tags.`indextrack.folder` = '{folder}'", page_token=token)
            self._runs |= {run.data.tags["indextrack.key"]: run.info for run in page}
            token = page.token
            if not token:
                break
        self._status = {key: info.status for key, info in self._runs.items()}

    def end_running(self, status: str) -> None:
        for key in self._runs:
            if self._status[key] == "RUNNING":
                self.end(key, status)

    def is_finished(self, key: str) -> bool:
        return self._status.get(key) == "FINISHED"

    def start(self, key: str, name: str, tags: Mapping[str, str], parent: str | None = None) -> None:
        if key not in self._runs:
            tags = {
                **tags,
                "mlflow.source.name": "indextrack",
                "mlflow.source.type": "LOCAL",
                "indextrack.folder": self._folder,
                "indextrack.key": key,
            }
            if parent:
                tags["mlflow.parentRunId"] = self._runs[parent].run_id
            self._runs[key] = self._client.create_run(self._experiment, tags=tags, run_name=name).info
        elif self._status[key] != "RUNNING":
            self._client.update_run(self._runs[key].run_id, status="RUNNING")
        self._status[key] = "RUNNING"

    def end(self, key: str, status: str, seconds: float = 0.0) -> None:
        """`seconds` are those that the work took, which is not done while the run is open."""
        run = self._runs[key]
        self._client.set_terminated(run.run_id, status, run.start_time + round(1000 * seconds) if seconds else None)
        self._status[key] = status

    def log(self, key: str, params: Mapping[str, Any], metrics: Sequence[tuple[str, float, int]] = ()) -> None:
        from mlflow.entities import Metric, Param

        run = self._runs[key]
        metric_keys, param_keys = _keys(name for name, _, _ in metrics), _keys(params)
        self._client.log_batch(
            run.run_id,
            # With the run's own start as their time, metrics that are logged again are recognised as the same.
            metrics=[Metric(metric_keys[name], value, run.start_time, step) for name, value, step in metrics],
            params=[Param(param_keys[name], redacted(str(value))[:6000]) for name, value in params.items()],
        )

    def name_dataset(self, key: str, name: str, digest: str, source: str) -> None:
        from mlflow.entities import Dataset, DatasetInput

        dataset = Dataset(name[:_LONGEST_KEY], digest, "local", json.dumps({"uri": redacted(source)}))
        self._client.log_inputs(self._runs[key].run_id, [DatasetInput(dataset, [])])

    def attach(self, key: str, name: str, text: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            path.write_text(text, encoding="utf-8")
            self.attach_file(key, path)

    def attach_file(self, key: str, path: Path) -> None:
        self._client.log_artifact(self._runs[key].run_id, str(path))


def try_to_write(settings: MlflowSettings, out: Path, record: Callable[[Runs], None]) -> str | None:
    """Let `record` write to the runs of a folder. Returns what went wrong, if anything did."""
    try:
        with _connected(settings, identity(out)) as runs:
            record(runs)
    except Exception as error:  # noqa: BLE001 - MLflow passes on the errors of every backend
        reason = redacted(str(error)).splitlines()[0][:200] if str(error) else type(error).__name__
        return f"MLflow at {redacted(tracking_uri(settings))} could not be written ({reason})."
    return None


def write_or_warn(settings: MlflowSettings, out: Path, record: Callable[[Runs], None]) -> None:
    """A tracking server that is down must not cost the results."""
    if settings.enabled and (problem := try_to_write(settings, out, record)):
        warn_unwritten(problem, settings, out)


def warn_unwritten(problem: str, settings: MlflowSettings, out: Path) -> None:
    where = " " + shlex.quote(f"mlflow.uri={redacted(settings.uri)}") if settings.uri else ""
    command = f"indextrack log {shlex.quote(str(out))}{where}"
    say(f"Warning: {problem} The results are kept; record them later with `{command}`.")


def import_mlflow() -> None:
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401


@contextmanager
def _connected(settings: MlflowSettings, folder: str) -> Iterator[Runs]:
    """A local database is held by one process at a time, since creating one races."""
    import_mlflow()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    uri = tracking_uri(settings)
    database = _database(uri)
    with FileLock(f"{database}.lock") if database else nullcontext():
        if database and not database.exists():
            _create(database)
        client = MlflowClient(uri)
        if database:
            _relocate(database)
        experiment = client.get_experiment_by_name(settings.experiment)
        if experiment is None:
            try:
                client.create_experiment(settings.experiment, _artifacts(database) if database else None, _VIEW_TAGS)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another job of the sweep was quicker
                    raise
            experiment = client.get_experiment_by_name(settings.experiment)
        elif experiment.lifecycle_stage == "deleted":
            raise UserError(
                "the experiment was deleted; restore it with `mlflow experiments restore "
                f"--experiment-id {experiment.experiment_id}` at that address, or set another mlflow.experiment"
            )
        assert experiment is not None
        for tag in _VIEW_TAGS.keys() - experiment.tags.keys():
            client.set_experiment_tag(experiment.experiment_id, tag, _VIEW_TAGS[tag])
        yield Runs(client, experiment.experiment_id, folder)


def serve(settings: MlflowSettings, port: int) -> None:
    """Become MLflow's own UI, on this machine only."""
    uri = tracking_uri(settings)
    if uri.startswith("http"):
        raise UserError(f"The runs are on a tracking server; open {redacted(uri)} in a browser.")
    database = _database(uri)
    if database:
        if not database.exists():
            raise UserError(f"{database} does not exist; run a study in this folder first.")
        _relocate(database)
    print(f"Open http://127.0.0.1:{port}/{_page_of_runs(uri, settings.experiment)}", flush=True)
    options = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command = [sys.executable, "-m", "mlflow", "ui", *options]
    environment = ENVIRONMENT | dict(os.environ)
    if sys.platform == "win32":  # there, exec returns to the prompt and leaves a server that Ctrl+C cannot stop
        sys.exit(subprocess.run(command, env=environment, check=False).returncode)
    os.execve(sys.executable, command, environment)


def _page_of_runs(uri: str, name: str) -> str:
    import_mlflow()
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        known = ", ".join(each.name for each in client.search_experiments())
        raise UserError(f"{redacted(uri)} has no experiment {name}, only {known}; set mlflow.experiment.")
    view = "&viewStateShareKey=methods" if _VIEW_TAGS.keys() <= experiment.tags.keys() else ""
    return f"#/experiments/{experiment.experiment_id}/runs?workflowType=machine_learning{view}"


def _relocate(database: Path) -> None:
    """MLflow stores absolute artifact paths; after the project has moved, point them at the folder beside it."""
    here = _artifacts(database)
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        query = (
            "SELECT experiment_id, artifact_location FROM experiments WHERE artifact_location LIKE 'file:%/mlartifacts'"
        )
        for experiment, there in connection.execute(query).fetchall():
            if there != here and (database.parent / "mlartifacts").is_dir():
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (here, experiment)
                )
                connection.execute(
                    "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) WHERE experiment_id = ?",
                    (here, len(there) + 1, experiment),
                )


def _create(database: Path) -> None:
    """Under another name first: a database whose creation was interrupted cannot be opened again."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
    from sqlalchemy import Engine, event

    def without_waiting_for_the_disk(connection: Any, _: object) -> None:
        if isinstance(connection, sqlite3.Connection):  # the finished draft is flushed once
            connection.execute("PRAGMA synchronous=OFF")

    event.listen(Engine, "connect", without_waiting_for_the_disk)
    try:
        with archive.replacing(database) as draft:
            store = SqlAlchemyStore(_SQLITE + draft.as_posix(), _artifacts(database))
            store.engine.dispose()  # Windows cannot rename a file that is open
    finally:
        event.remove(Engine, "connect", without_waiting_for_the_disk)


def _artifacts(database: Path) -> str:
    return (database.parent / "mlartifacts").as_uri()


def _keys(names: Iterable[str]) -> dict[str, str]:
    """Each name in the characters that MLflow allows. Names that would then be the same get a hash."""
    keys = {name: re.sub(r"[^\w\-. ]", "_", name)[:_LONGEST_KEY] for name in names}
    uses = Counter(keys.values())
    for name, key in keys.items():
        if uses[key] > 1 and key != name:
            keys[name] = f"{key[: _LONGEST_KEY - 9]}-{archive.digest({'name': name})[:8]}"
    return keys
