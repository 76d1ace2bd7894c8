"""Where tasks run: in this process, or in a pool of local ones."""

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

from indextrack.archive import State
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.study.tasks import Task

Work = Callable[[Market, Task, Path], State]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    message: str
    trace: str = ""
    users_mistake: bool = False


class Executor(Protocol):
    def run(self, work: Work, tasks: Iterable[Task]) -> Iterator[tuple[Task, State | Failure]]:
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


def attempt(work: Work, market: Market, task: Task, scratch: Path) -> State | Failure:
    try:
        Study(task.config).method(task.piece.method)  # loads the libraries whose threads are limited next
        with one_thread():
            return work(market, task, scratch)
    except Exception as error:  # noqa: BLE001 - reported with its window once the others have finished
        mistake = isinstance(error, UserError)
        return Failure(str(error) if mistake else f"{type(error).__name__}: {error}", traceback.format_exc(), mistake)


@dataclass
class Inline:
    market: Market
    scratch: Path

    def run(self, work: Work, tasks: Iterable[Task]) -> Iterator[tuple[Task, State | Failure]]:
        for task in tasks:
            yield task, attempt(work, self.market, task, self.scratch)

    def close(self) -> None:
        """There is nothing to release."""


class Pool:
    """Local processes, each given the market once."""

    def __init__(self, market: Market, scratch: Path, workers: int) -> None:
        self._market, self._scratch, self._workers = market, scratch, workers
        self._pool: ProcessPoolExecutor | None = None

    def run(self, work: Work, tasks: Iterable[Task]) -> Iterator[tuple[Task, State | Failure]]:
        waiting, running, ready = iter(tasks), dict[Future, Task](), list[Task]()
        while (ready := ready + list(islice(waiting, self._workers - len(running) - len(ready)))) or running:
            suspects = []
            try:
                while ready:
                    running[self._submit(work, ready[0])] = ready[0]
                    ready.pop(0)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
            except BrokenExecutor:
                suspects, running = list(running.values()), {}
                self.close()
            for task in suspects:  # a dead worker takes the pool with it; alone, each task shows if it was the cause
                try:
                    yield task, self._submit(work, task).result()
                except BrokenExecutor:
                    self.close()
                    yield task, Failure("its worker died twice; it may have run out of memory")

    def _submit(self, work: Work, task: Task) -> Future:
        if self._pool is None:
            arguments = (self._market, os.getpid())
            self._pool = ProcessPoolExecutor(self._workers, initializer=_enlist, initargs=arguments, env=_ONE_THREAD)
        return self._pool.submit(_serve, work, task, self._scratch)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


_received: list[Market] = []


def _enlist(market: Market, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    _received.append(market)
    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62  # loky takes importing torch for a leak, and restarts the worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends the workers
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _serve(work: Work, task: Task, scratch: Path) -> State | Failure:
    return attempt(work, _received[0], task, scratch)
