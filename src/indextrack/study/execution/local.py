"""Where tasks run: in this process, or in a pool of local ones."""

import gc
import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.study.execution.processes import pool
from indextrack.study.storage.folder import ResultsFolder
from indextrack.study.storage.records import StoredBacktest, StoredPolicy
from indextrack.study.tasks import Task, perform

_SLOW_SECONDS = 0.4  # a task; starting the workers takes about as long as six of them


@dataclass(frozen=True)
class Failure:
    """Why a task gave no record, and whether the cause lies in the user's settings or data."""

    message: str
    trace: str = ""
    users_mistake: bool = False


Outcome = StoredPolicy | StoredBacktest | Failure


class Executor(Protocol):
    """A place where tasks run."""

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Each task's outcome, as it finishes."""

    def close(self) -> None: ...


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the libraries loaded so far to one thread, so that results do not depend on the number of cores."""
    with ExitStack() as limits:
        if torch := sys.modules.get("torch"):
            limits.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        limits.enter_context(threadpool_limits(1))
        yield


def attempt(market: Market, task: Task, scratch: Path) -> Outcome:
    try:
        Study(task.config).method(task.id.method)  # loads the libraries whose threads are limited next
        with one_thread():
            start = time.perf_counter()
            record = perform(market, task, scratch)
        return replace(record, seconds=time.perf_counter() - start + (task.policy.seconds if task.policy else 0))
    except UserError as error:
        return Failure(str(error), traceback.format_exc(), users_mistake=True)
    except Exception as error:  # noqa: BLE001 - reported with its window once the others have finished
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())
    finally:
        # Commands seldom collect, and the few cycles that a fit leaves hold large arrays. They are all young.
        gc.collect(1)


@dataclass
class Inline:
    """The `Executor` that runs tasks in this process, one after another."""

    market: Market
    scratch: Path

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        for task in tasks:
            yield task, attempt(self.market, task, self.scratch)

    def close(self) -> None:
        """There is nothing to release."""


class Pool:
    """The `Executor` that runs tasks in local processes. They read the stored market, since sending it is slow."""

    def __init__(self, out: Path, workers: int) -> None:
        self._out, self._workers = out, workers
        self._pool: Any = None

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        waiting = iter(tasks)
        ready: list[Task] = []  # taken from `waiting`, and not yet accepted by the pool
        running: dict[Future, Task] = {}
        while True:
            ready += islice(waiting, self._workers - len(running) - len(ready))
            if not ready and not running:
                return
            try:
                while ready:
                    running[self._submit(ready[0])] = ready[0]
                    ready.pop(0)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
            except BrokenExecutor:  # a dead worker takes the pool with it; alone, each task shows if it was the cause
                self.close()
                for task in running.values():
                    yield task, self._run_alone(task)
                running.clear()

    def _run_alone(self, task: Task) -> Outcome:
        try:
            return self._submit(task).result()
        except BrokenExecutor:
            self.close()
            return Failure("its worker died twice; it may have run out of memory")

    def _submit(self, task: Task) -> Future:
        if self._pool is None:
            self._pool = pool(self._workers)
        return self._pool.submit(_serve, task, self._out)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


class OnDemand:
    """The `Executor` that stays in this process until a network is to be trained or two tasks in a row are slow."""

    def __init__(self, inline: Inline, workers: Pool) -> None:
        self._inline, self._workers = inline, workers
        self._last_was_slow = self._uses_pool = False

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        waiting = iter(tasks)
        for task in waiting:
            self._uses_pool |= task.trains_a_network
            if self._uses_pool:
                yield from self._workers.run(chain([task], waiting))
                return
            start = time.perf_counter()
            done = list(self._inline.run([task]))
            is_slow = time.perf_counter() - start > _SLOW_SECONDS
            self._uses_pool, self._last_was_slow = is_slow and self._last_was_slow, is_slow
            yield from done

    def close(self) -> None:
        self._workers.close()


@cache
def _market(out: Path) -> Market:
    return ResultsFolder(out).load_market()


def _serve(task: Task, out: Path) -> Outcome:
    return attempt(_market(out), task, ResultsFolder(out).scratch)
