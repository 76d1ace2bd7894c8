"""Writing to MLflow beside a study, so that nobody waits for its import or its database.

Nothing heavy is imported here, so that a command can start the writer before it loads anything else.
"""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from typing import Any

from indextrack.study.execution.processes import kill, pool

Write = Callable[[], str | None]
"""A write to MLflow, which returns what went wrong, if anything did."""


class Writer:
    """A queue of writes to MLflow. Importing MLflow takes seconds, so unless it is loaded, another process writes."""

    def __init__(self) -> None:
        self._executor: Executor = ThreadPoolExecutor(1) if "mlflow" in sys.modules else pool(1)
        self._latest: Future[str | None] = self._executor.submit(_load)
        self._queued_at = time.monotonic()

    def queue(self, write: Write) -> None:
        self._latest, self._queued_at = self._executor.submit(write), time.monotonic()

    def if_idle(self, write: Write, pause: float = 0.0) -> bool:
        """Queue a write, unless an earlier one is running, failed, or is under `pause` seconds old; `now` makes up."""
        latest = self._latest  # another thread may queue one meanwhile
        rested = latest.done() and time.monotonic() - self._queued_at >= pause
        if is_idle := rested and not latest.exception() and latest.result() is None:
            self.queue(write)
        return is_idle

    def now(self, write: Write) -> str | None:
        try:
            return self._executor.submit(write).result()
        except BrokenExecutor:
            return write()

    def close(self) -> None:
        if isinstance(self._executor, ThreadPoolExecutor):
            self._executor.shutdown()
        else:  # all is written, and unloading MLflow takes a second
            kill(self._executor)


_current: ContextVar[Writer | None] = ContextVar("writer", default=None)


@contextmanager
def writing(enabled: bool) -> Iterator[Writer | None]:
    """A writer, or that of an enclosing call. None if nothing is to be recorded."""
    if not enabled or _current.get():
        yield _current.get() if enabled else None
        return
    with closing(Writer()) as writer:
        token = _current.set(writer)
        try:
            yield writer
        finally:
            _current.reset(token)


def writing_as_in(config: Mapping[str, Any]) -> AbstractContextManager[Writer | None]:
    """`writing`, for a config that has not been checked yet."""
    mlflow = config.get("mlflow")
    return writing(isinstance(mlflow, dict) and mlflow.get("enabled") is True)


def _load() -> None:
    from indextrack.study.mlflow.store import import_mlflow

    import_mlflow()
