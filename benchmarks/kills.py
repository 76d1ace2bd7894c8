"""Kill a study at seeded random moments, resume it, and compare results.csv; then run it on Dask."""

import os
import signal
import subprocess
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
from distributed import LocalCluster

from harness import command, show, timed

STUDY = "run", "windows.first=2020", "methods=[mm,rolling,ppo]", "workers=2"
KILLS = 10


def compared(out):
    same = Path(out, "results.csv").read_bytes() == Path("undisturbed/results.csv").read_bytes()
    return "identical" if same else "DIFFERENT"


def trials():
    whole = timed(command(*STUDY, "out=undisturbed"))[0]
    for number, moment in enumerate(np.random.default_rng(0).uniform(0.05, 0.85, KILLS) * whole):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = subprocess.Popen(command(*STUDY, f"out=killed{number}"), start_new_session=True, **quiet)
        with suppress(subprocess.TimeoutExpired):
            run.wait(moment)
        if run.poll() is None:
            (os.killpg if number % 2 else os.kill)(run.pid, signal.SIGKILL)  # with its workers, or alone
        ending = "killed" if run.wait() else "finished"
        resumed = timed(command(*STUDY, f"out=killed{number}"))[0]
        yield f"{ending} by {moment:.1f} of {whole:.0f} s, resumed in {resumed:.0f} s", compared(f"killed{number}")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        timed(command(*STUDY, "out=dask", f"scheduler={cluster.scheduler_address}"))
    yield "on Dask", compared("dask")


def main():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        show(__doc__, [{"run": run, "results.csv": verdict} for run, verdict in trials()])


if __name__ == "__main__":
    main()
