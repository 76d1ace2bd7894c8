import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import pytest

from indextrack import UserError
from indextrack.study import stages
from indextrack.study.execution import cluster

from cases import SMALL, TROUBLE, free_port, is_listening, refusal, started, study, wait_for

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def test_a_cluster_gives_the_same_results_although_a_worker_is_killed(monkeypatch):
    stages.run(study(*TROUBLE, "methods=[rolling,trouble]", "out=local"))
    port, elsewhere = free_port(), Path("elsewhere").absolute()
    elsewhere.mkdir()
    (elsewhere / "hang").touch()
    address = f"tcp://127.0.0.1:{port}"

    def kill_the_busy_worker():
        wait_for(lambda: (elsewhere / "hanging").exists() and (elsewhere / "hanging").read_text())
        wait_for(lambda: busy.append((elsewhere / "hanging").read_text()) or busy[-1])
        os.kill(int(busy[-1]), signal.SIGKILL)
        (elsewhere / "hang").unlink()

    with ExitStack() as stack:

        def dask(*arguments):
            program = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            return stack.enter_context(started(program, cwd=elsewhere, stderr=subprocess.DEVNULL))

        dask("scheduler", "--port", port)
        workers = [dask("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", ".") for _ in range(2)]
        wait_for(lambda: is_listening(port))
        busy = []
        threading.Thread(target=kill_the_busy_worker, daemon=True).start()
        stages.run(study(*TROUBLE, "methods=[rolling,trouble]", f"scheduler={address}"))
        assert {worker.poll() for worker in workers} == {None, -9}
        assert Path("results/results.csv").read_bytes() == Path("local/results.csv").read_bytes()
        assert not (elsewhere / "results").exists()

        account = "preset=us_account", "data.dividend_yield=0.02", "methods=[equal]"
        here, there = stages.run(study(*account)), stages.run(study(*account, f"scheduler={address}", "out=there"))
        assert there.trades.equals(here.trades) and there.tax_years.equals(here.tax_years) and len(here.trades)

        monkeypatch.setattr(cluster.provenance, "computing_code", lambda: "newer")
        with pytest.raises(UserError, match="has other code"):
            stages.run(study("methods=[equal]", f"scheduler={address}"))


def test_a_scheduler_that_does_not_answer(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    assert f"scheduler={address} does not answer" in refusal(
        capsys, "run", *SMALL, "methods=mm", f"scheduler={address}"
    )
