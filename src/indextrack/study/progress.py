"""The bars that show how far a stage has come, and the time that is left."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from indextrack import archive
from indextrack.methods.workspace import Workspace
from indextrack.study.following import following
from indextrack.study.storage.records import TaskId

_WITH_FRACTIONS = "{l_bar}{bar}| {n:.2f}/{total} windows [{elapsed} so far, {remaining} left]"


def window_bar(stage: str, task_ids: Sequence[TaskId], form: str | None = None) -> tqdm:
    # Without smoothing, the time left comes from the mean pace, since windows finish in bursts.
    total = len(task_ids)
    return tqdm(
        desc=stage, total=total, unit="window", mininterval=0.5, smoothing=0, bar_format=form, disable=not total
    )


@contextmanager
def training_bar(task_ids: Sequence[TaskId], scratch: Path) -> Iterator[Callable[[TaskId], None]]:
    """A bar that also counts the part of each fit that is done. Yields the function to call when a fit has ended."""
    files = {task_id: Workspace(scratch, task_id.scope, task_id.fingerprint).curves for task_id in task_ids}
    for path in files.values():
        path.unlink(missing_ok=True)  # an earlier run's would pass for progress made now
    done: dict[TaskId, float] = {}
    resumed: dict[TaskId, float] = {}
    lock = threading.Lock()

    with window_bar("train", task_ids, _WITH_FRACTIONS) as bar:

        def advance(task_id: TaskId, share: float) -> None:
            with lock:
                done[task_id] = max(share, done.get(task_id, 0.0))
                bar.initial = sum(resumed.values())  # what a checkpoint brought says nothing of the pace
                bar.n = min(sum(done.values()), len(task_ids))
                bar.refresh()

        def read(changed: list[TaskId]) -> bool:
            for task_id in changed:
                if shown := archive.load_current(files[task_id], "set of curves", task_id.fingerprint):
                    with lock:
                        resumed[task_id] = shown["resumed"]
                    advance(task_id, shown["done"])
            return True

        with following(files, read):
            yield lambda task_id: advance(task_id, 1.0)
