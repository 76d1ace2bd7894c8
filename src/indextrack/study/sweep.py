"""Sweeps through Hydra, with any of its launchers. Each run writes to a numbered folder inside `out`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from joblib import cpu_count
from omegaconf import DictConfig

from indextrack import archive
from indextrack.config.compose import compose, explaining, multirun, quoted, resolve, with_hydra
from indextrack.config.defaults import Config, to_plain
from indextrack.errors import StudyError, UserError
from indextrack.messages import say, warning_once
from indextrack.study.storage.folder import locked

_WARNED = ".warned"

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
        config = compose(run)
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
        except (UserError, StudyError) as error:
            compare()
            failed = ", ".join(job.out.name for job in jobs if not job.finished)
            raise type(error)(f"{error}\nThese runs of the sweep did not finish: {failed}.") from None
        compare()


def _label(value: str) -> str:
    """A swept value without the quotes and escapes that only Hydra's grammar needs."""
    return value.replace("\\ :", ":").strip("'")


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
        config = resolve(to_plain(hydra_config)) | {"out": str(job.out)}
        config["workers"] = config["workers"] or _fair_share(launch.launcher, len(jobs))
        say(f"Run {job.out.name} of the sweep: {job.label}")
        with warning_once(job.out.parent / _WARNED):
            work(config, job.label)
        archive.write_text(job.mark, "")

    return run


def _fair_share(launcher: Any, jobs: int) -> int | None:
    """Workers for each job, such that jobs which run at once do not oversubscribe the cores."""
    if "cpus_per_task" in launcher:
        return launcher.cpus_per_task or 1
    if "n_jobs" in launcher:
        at_once = launcher.n_jobs if launcher.n_jobs > 0 else max(cpu_count() + 1 + launcher.n_jobs, 1)
        return max(cpu_count() // min(at_once, jobs), 1)
    return None
