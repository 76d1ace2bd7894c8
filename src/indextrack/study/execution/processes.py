"""Helper processes that end with the command, however that ends."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def pool(processes: int) -> Executor:
    """A pool of processes, each of which runs on one thread."""
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(processes, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD)


def kill(executor: Any) -> None:
    """End a `pool` at once."""
    calls = executor._call_queue
    feeder = getattr(calls, "_thread", None)
    executor.shutdown(kill_workers=True)
    if feeder:  # it holds the queue's semaphores, which would be reported as leaked if the command ended first
        calls._reader.close()  # or it waits for ever to send a large task that nobody will read
        feeder.join(timeout=2)


@contextmanager
def helping(is_wanted: bool, first: Callable[[], None]) -> Iterator[Executor | None]:
    """A process that starts on `first` at once, and is ended with the block wherever it has got to; or else None."""
    if not is_wanted:
        yield None
        return
    helper = pool(1)
    try:
        helper.submit(first)
        yield helper
    finally:
        kill(helper)


def _start(parent: int) -> None:
    import psutil
    from joblib.externals.loky import process_executor

    def leave_with_parent() -> None:
        # Not by os.getppid, which on Windows goes on naming a parent that has ended.
        with suppress(psutil.NoSuchProcess):
            command = psutil.Process(parent)
            while command.is_running() and command.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(200_000)  # as the command does, for quicker imports
    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62  # loky takes importing torch for a leak, and restarts the worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends its helpers
    threading.Thread(target=leave_with_parent, daemon=True).start()
