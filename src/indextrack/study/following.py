"""Following the files that fits write while they still train."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from indextrack.study.storage.records import TaskId

_PAUSE_SECONDS = 2.0


@contextmanager
def following(files: Mapping[TaskId, Path], send: Callable[[list[TaskId]], bool]) -> Iterator[None]:
    """Inside, `send` is given the tasks whose files have changed, again and again until it returns True."""
    stopped = threading.Event()

    def follow() -> None:
        sent: dict[TaskId, int] = {}
        while not stopped.wait(_PAUSE_SECONDS):
            times = {}
            for task_id, path in files.items():
                with suppress(OSError):  # its fit has not begun, or the study has cleared up
                    times[task_id] = path.stat().st_mtime_ns
            changed = [task_id for task_id, time in times.items() if time != sent.get(task_id)]
            if changed and send(changed):
                sent = times

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
