"""Tasks on an existing Dask cluster. The market is sent once, and no file system is shared."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import islice
from pathlib import Path

from distributed import Client, Future, KilledWorker, as_completed, get_worker

from indextrack.errors import StudyError, UserError
from indextrack.market.market import Market
from indextrack.messages import say
from indextrack.study.execution.local import Failure, Outcome, attempt
from indextrack.study.storage import provenance
from indextrack.study.tasks import Task

_CONNECT_SECONDS = 10
_one_at_a_time = threading.Lock()  # limits on threads hold for a whole process


class Cluster:
    """The `Executor` that runs tasks on the workers of a Dask scheduler. Each runs one, and has one waiting."""

    def __init__(self, market: Market, address: str) -> None:
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UserError(
                f"scheduler={address} does not answer ({error}); start it, or remove the setting."
            ) from None
        if not self._client.nthreads():
            say(f"Waiting for a worker to join {address}.")
        with warnings.catch_warnings():
            # As a task's result, unlike scattered data, the market outlives the death of every worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            self._market = self._client.submit(_receive, replace(market), pure=False)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        waiting = iter(tasks)
        running: dict[Future, Task] = {}
        finished = as_completed(loop=self._client.loop)
        try:
            while True:
                room = 2 * max(len(self._client.nthreads()), 1) - len(running)
                for task in islice(waiting, max(room, 0)):
                    future = self._client.submit(_serve, self._market, task, _code(task), pure=False)
                    running[future] = task
                    finished.add(future)
                if not running:
                    return
                future = next(finished)
                yield running.pop(future), _outcome(future)
        except (OSError, CancelledError) as error:
            raise StudyError(f"scheduler={self._address} was lost ({error}); the same command carries on.") from None

    def close(self) -> None:
        self._client.close()


def _outcome(future: Future) -> Outcome:
    try:
        return future.result()
    except KilledWorker:
        return Failure("its workers kept dying; they may have run out of memory")
    except ImportError as error:
        return Failure(f"a worker lacks some code ({error}); install the same packages there", users_mistake=True)


def _code(task: Task) -> str:
    return provenance.computing_code() + provenance.outside_code(task.config["method"][task.id.method])


def _receive(market: Market) -> Market:
    return market


def _serve(market: Market, task: Task, code: str) -> Outcome:
    worker = get_worker()
    if _code(task) != code:
        advice = "install the same versions of indextrack, its libraries and your methods there, and restart it"
        return Failure(f"the worker {worker.address} has other code; {advice}", users_mistake=True)
    with _one_at_a_time:
        return attempt(market, task, Path(worker.local_directory, "indextrack"))
