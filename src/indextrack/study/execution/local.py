"""Where tasks run: in this process, or in a pool of local ones."""

import gc
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Protocol

from joblib.externals.loky import ProcessPoolExecutor, process_executor
from threadpoolctl import threadpool_limits

from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.study.storage.records import StoredBacktest, StoredPolicy
from indextrack.study.tasks import Task

Work = Callable[[Market, Task, Path], StoredPolicy | StoredBacktest]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    message: str
    trace: str = ""
    users_mistake: bool = False


Outcome = StoredPolicy | StoredBacktest | Failure


class Executor(Protocol):
    def run(self, work: Work, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Each task's outcome, as it finishes."""

    def close(self) -> None: ...


@contextmanager
def one_thread() -> Iterator[None]:
    """For the libraries loaded so far. Sums then have one order, so results do not depend on the number of cores."""
    with ExitStack() as limits:
        if torch := sys.modules.get("torch"):
            limits.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        limits.enter_context(threadpool_limits(1))
        yield


def attempt(work: Work, market: Market, task: Task, scratch: Path) -> Outcome:
    try:
        Study(task.config).method(task.id.method)  # loads the libraries whose threads are limited next
        with one_thread():
            return work(market, task, scratch)
    except UserError as error:
        return Failure(str(error), traceback.format_exc(), users_mistake=True)
    except Exception as error:  # noqa: BLE001 - reported with its window once the others have finished
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


@dataclass
class Inline:
    market: Market
    scratch: Path

    def run(self, work: Work, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        for task in tasks:
            yield task, attempt(work, self.market, task, self.scratch)

    def close(self) -> None:
        """There is nothing to release."""


class Pool:
    """Local processes, each given the market once."""

    def __init__(self, market: Market, scratch: Path, workers: int) -> None:
        self._market, self._scratch, self._workers = market, scratch, workers
        self._pool: ProcessPoolExecutor | None = None

    def run(self, work: Work, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        waiting = iter(tasks)
        ready: list[Task] = []  # taken from `waiting`, and not yet accepted by the pool
        running: dict[Future, Task] = {}
        while True:
            ready += islice(waiting, self._workers - len(running) - len(ready))
            if not ready and not running:
                return
            try:
                while ready:
                    running[self._submit(work, ready[0])] = ready[0]
                    ready.pop(0)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
            except BrokenExecutor:  # a dead worker takes the pool with it; alone, each task shows if it was the cause
                self.close()
                for task in running.values():
                    yield task, self._run_alone(work, task)
                running.clear()

    def _run_alone(self, work: Work, task: Task) -> Outcome:
        try:
            return self._submit(work, task).result()
        except BrokenExecutor:
            self.close()
            return Failure("its worker died twice; it may have run out of memory")

    def _submit(self, work: Work, task: Task) -> Future:
        if self._pool is None:
            arguments = (self._market, os.getpid())
            self._pool = ProcessPoolExecutor(
                self._workers, initializer=_start_worker, initargs=arguments, env=_ONE_THREAD
            )
        return self._pool.submit(_serve, work, task, self._scratch)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


_received: list[Market] = []


def _start_worker(market: Market, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(200_000)  # as the command does, for quicker imports
    _received.append(market)
    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62  # loky takes importing torch for a leak, and restarts the worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends the workers
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _serve(work: Work, task: Task, scratch: Path) -> Outcome:
    return attempt(work, _received[0], task, scratch)
