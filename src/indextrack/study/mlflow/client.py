"""MLflow, made safe to share and to interrupt. Runs are found by a key, so logging twice adds nothing."""

import json
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from indextrack import archive
from indextrack.config.study import MlflowSettings
from indextrack.errors import UserError
from indextrack.messages import say
from indextrack.study.mlflow import views
from indextrack.study.mlflow.store import (
    FOLDER_TAG,
    artifacts,
    create,
    import_mlflow,
    log_command,
    redacted,
    relocate,
    sqlite_file,
    tracking_uri,
)
from indextrack.study.storage.folder import identity

_LONGEST_KEY = 250


class Runs:
    """The MLflow runs of one study's folder."""

    def __init__(self, client: Any, experiment: str, folder: str) -> None:
        self._client, self._experiment, self._folder = client, experiment, folder
        self._runs: dict[str, Any] = {}
        token = None
        while True:
            page = client.search_runs([experiment], f"tags.`{FOLDER_TAG}` = '{folder}'", page_token=token)
            self._runs |= {run.data.tags["indextrack.key"]: run.info for run in page}
            token = page.token
            if not token:
                break
        self._status = {key: info.status for key, info in self._runs.items()}

    def end_running(self, status: str) -> None:
        for key in self._runs:
            if self._status[key] == "RUNNING":
                self.end(key, status)

    def has(self, key: str) -> bool:
        return key in self._runs

    def is_running(self, key: str) -> bool:
        return self._status.get(key) == "RUNNING"

    def is_finished(self, key: str) -> bool:
        return self._status.get(key) == "FINISHED"

    def start(self, key: str, name: str, tags: Mapping[str, str], parent: str | None = None) -> None:
        if key not in self._runs:
            tags = {
                **tags,
                "mlflow.source.name": "indextrack",
                "mlflow.source.type": "LOCAL",
                FOLDER_TAG: self._folder,
                "indextrack.key": key,
            }
            if parent:
                tags["mlflow.parentRunId"] = self._runs[parent].run_id
            self._runs[key] = self._client.create_run(self._experiment, tags=tags, run_name=name).info
        elif self._status[key] != "RUNNING":
            self._client.update_run(self._runs[key].run_id, status="RUNNING")
        self._status[key] = "RUNNING"

    def end(self, key: str, status: str, seconds: float = 0.0) -> None:
        """End a run, and give it the `seconds` that the work took, since that is not done while the run is open."""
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


def warn_unwritten(problem: str, settings: MlflowSettings, out: Path) -> None:
    """Warn of a write that failed; a tracking server that is down must not cost the results."""
    say(f"Warning: {problem} The results are kept; record them later with `{log_command(settings, out)}`.")


@contextmanager
def _connected(settings: MlflowSettings, folder: str) -> Iterator[Runs]:
    """A client for the tracking server. A local database is held by one process at a time, since creating one races."""
    import_mlflow()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    uri = tracking_uri(settings)
    database = sqlite_file(uri)
    with FileLock(f"{database}.lock") if database else nullcontext():
        if database and not database.exists():
            create(database)
        client = MlflowClient(uri)
        if database:
            relocate(database)
        experiment = client.get_experiment_by_name(settings.experiment)
        if experiment is None:
            try:
                client.create_experiment(settings.experiment, artifacts(database) if database else None, views.TAGS)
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
        views.renew(client, experiment)
        yield Runs(client, experiment.experiment_id, folder)


def _keys(names: Iterable[str]) -> dict[str, str]:
    """Each name in the characters that MLflow allows. Names that would then be the same get a hash."""
    keys = {name: re.sub(r"[^\w\-. ]", "_", name)[:_LONGEST_KEY] for name in names}
    uses = Counter(keys.values())
    for name, key in keys.items():
        if uses[key] > 1 and key != name:
            keys[name] = f"{key[: _LONGEST_KEY - 9]}-{archive.digest({'name': name})[:8]}"
    return keys
