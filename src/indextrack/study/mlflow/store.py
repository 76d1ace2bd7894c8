"""Where the runs are kept: the address, its secrets, and the local database."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from indextrack import archive
from indextrack.config.defaults import Config
from indextrack.config.study import MlflowSettings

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


def import_mlflow() -> None:
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401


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


def sqlite_file(uri: str) -> Path | None:
    """The file of a SQLite address, without options such as ?timeout=30."""
    return Path(uri.removeprefix(_SQLITE).partition("?")[0]) if uri.startswith(_SQLITE) else None


def redacted(text: str) -> str:
    """The text without the user and password of any address in it, whether before the host or among the options."""
    return re.sub(r"://[^/\s]*@", "://", _SECRET_OPTION.sub("", text))


def without_secrets(config: Config) -> Config:
    """The config as it may be stored: without the password that a tracking server's address may hold."""
    uri = config["mlflow"]["uri"]
    return config | {"mlflow": config["mlflow"] | {"uri": uri and redacted(uri)}}


def relocate(database: Path) -> None:
    """MLflow stores absolute artifact paths; after the project has moved, point them at the folder beside it."""
    here = artifacts(database)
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


def create(database: Path) -> None:
    """Create a database, under another name first: one whose creation was interrupted cannot be opened again."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
    from sqlalchemy import Engine, event

    def without_waiting_for_the_disk(connection: Any, _: object) -> None:
        if isinstance(connection, sqlite3.Connection):  # the finished draft is flushed once
            connection.execute("PRAGMA synchronous=OFF")

    event.listen(Engine, "connect", without_waiting_for_the_disk)
    try:
        with archive.replacing(database) as draft:
            store = SqlAlchemyStore(_SQLITE + draft.as_posix(), artifacts(database))
            store.engine.dispose()  # Windows cannot rename a file that is open
    finally:
        event.remove(Engine, "connect", without_waiting_for_the_disk)


def artifacts(database: Path) -> str:
    return (database.parent / "mlartifacts").as_uri()
