"""Sweeps through Hydra, with any of its launchers. Each run writes to a numbered folder inside `out`."""

import re
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from joblib import cpu_count
from omegaconf import DictConfig

from indextrack import archive
from indextrack.config.compose import explaining, multirun, quoted, resolve, unresolved, with_hydra
from indextrack.config.defaults import Config, to_plain
from indextrack.errors import StudyError, UserError
from indextrack.messages import say, warning_once
from indextrack.study.storage.folder import locked

_WARNED = ".warned"
_CARRY_ON = "What finished is stored, and the same command carries on from there."

Work = Callable[[Config, str], Any]
"""Does a run, from its config and its label."""


@dataclass(frozen=True)
class Job:
    """One run of a sweep: its config, and the numbered folder that it writes to."""

    swept: dict[str, str]
    """The settings that tell this run from the others."""
    config: Config
    out: Path

    @property
    def label(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.swept.items())

    @property
    def mark(self) -> Path:
        return self.out / ".finished"

    @property
    def finished(self) -> bool:
        """Whether the run finished in this sweep; its folder may also hold what an earlier one left."""
        return self.mark.exists()


def expand(overrides: Sequence[str]) -> list[Job]:
    """Every run of the sweep, so that all can be checked before the first starts."""
    with explaining():
        overrides = [quoted(override) for override in overrides]
        parsed = _parse([*_swept_by_preset(overrides), *overrides])
        last_by_key = {override.get_key_element(): override for override in parsed}
        swept = [key for key, override in last_by_key.items() if override.is_sweep_override()]
        runs = BasicSweeper.split_arguments(parsed, None)[0]
    if "out" in swept:
        raise UserError("out cannot be swept; each run gets a numbered folder inside it.")
    jobs = []
    for number, run in enumerate(runs):
        with explaining():
            config = resolve(unresolved(run), run)
        values = dict(override.split("=", 1) for override in run if "=" in override)
        out = Path(str(config["out"]), str(number)).expanduser().absolute()
        jobs.append(Job({key.lstrip("+"): _label(values[key]) for key in swept}, config, out))
    return jobs


def launch(work: Work, jobs: Sequence[Job], overrides: Sequence[str], compare: Callable[[], None]) -> None:
    """Do `work` for each job, then `compare`. A run that fails does not stop the others, and is named at the end."""
    with locked(jobs[0].out.parent):
        for job in jobs:
            job.mark.unlink(missing_ok=True)
        (jobs[0].out.parent / _WARNED).unlink(missing_ok=True)
        try:
            multirun(_task(work, jobs), overrides)
        except Exception as error:
            compare()
            failed = ", ".join(job.out.name for job in jobs if not job.finished)
            closing = f"These runs of the sweep did not finish: {failed}."
            if isinstance(error, UserError | StudyError):
                raise type(error)(f"{error}\n{closing}") from None
            if _is_submitits(error):  # Hydra waits for no other job after one that left no result
                raise StudyError(
                    f"{error}\nA job was lost, perhaps cancelled or out of memory, and others may still be running. "
                    f"{_CARRY_ON}\n{closing}"
                ) from None
            raise
        compare()


def _label(value: str) -> str:
    """A swept value without the quotes and escapes that only Hydra's grammar needs."""
    if value.startswith("'"):
        return value.strip("'")
    return re.sub(r"\\([][(){}:=, \\])", r"\1", value.replace("\\ :", ":"))


def _swept_by_preset(overrides: list[str]) -> list[str]:
    fixed = [override for override in overrides if not _parse([override])[0].is_sweep_override()]
    params = with_hydra(fixed).hydra.sweeper.params or {}
    return [f"{key}={values}" for key, values in params.items()]


def _parse(overrides: list[str]) -> Any:
    return OverridesParser.create().parse_overrides(overrides)


def _task(work: Work, jobs: Sequence[Job]) -> Callable[[DictConfig], None]:
    def run(hydra_config: DictConfig) -> None:
        launch = HydraConfig.get()
        job = jobs[launch.job.num]
        config = resolve(to_plain(hydra_config), launch.overrides.task) | {"out": str(job.out)}
        config["workers"] = config["workers"] or _fair_share(launch.launcher, len(jobs))
        say(f"Run {job.out.name} of the sweep: {job.label}")
        with warning_once(job.out.parent / _WARNED), _time_limit(launch.launcher, job):
            work(config, job.label)
        archive.write_text(job.mark, "")

    return run


class _OutOfTime(KeyboardInterrupt):
    """The scheduler is about to end the job. As an interrupt, it is taken for no window's failure."""


@contextmanager
def _time_limit(launcher: Any, job: Job) -> Iterator[None]:
    """At its time-out, submitit raises an ordinary error in whatever code is running. Inside, that is an interrupt."""
    if "submitit_folder" not in launcher:
        yield
        return
    from submitit import JobEnvironment

    warning = signal.Signals[f"SIG{JobEnvironment.USR_SIG}"]
    requeue_or_raise: Any = signal.getsignal(warning)

    def interrupt(*arguments: Any) -> None:
        try:
            requeue_or_raise(*arguments)
        except Exception as error:
            raise _OutOfTime from error

    signal.signal(warning, interrupt)
    try:
        yield
    except _OutOfTime:
        limit = f"hydra.launcher.timeout_min={launcher.timeout_min}"
        raise StudyError(f"Run {job.out.name} ran out of time, at {limit}. {_CARRY_ON}") from None
    finally:
        signal.signal(warning, requeue_or_raise)


def _is_submitits(error: Exception) -> bool:
    return type(error).__module__.startswith("submitit.")


def _fair_share(launcher: Any, jobs: int) -> int | None:
    """Workers for each job, such that jobs which run at once do not oversubscribe the cores."""
    if "cpus_per_task" in launcher:
        return launcher.cpus_per_task or 1
    if "n_jobs" in launcher:
        at_once = launcher.n_jobs if launcher.n_jobs > 0 else max(cpu_count() + 1 + launcher.n_jobs, 1)
        return max(cpu_count() // min(at_once, jobs), 1)
    return None
