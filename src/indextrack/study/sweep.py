"""Commands that Hydra drives: one job, or with -m a sweep of them through any launcher."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

import hydra
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from joblib import cpu_count
from omegaconf import DictConfig

from indextrack.study.compose import Config, compose, conf_dir, explaining, quoted, resolve, with_hydra


def expand(overrides: Sequence[str], name: str) -> list[tuple[list[str], Config]]:
    """The overrides and the config of each job of a sweep, so that all can be checked before the first runs."""
    with explaining(name):
        overrides = [quoted(override) for override in overrides]
        preset = with_hydra([o for o in overrides if not _parse([o])[0].is_sweep_override()], name).hydra.sweeper.params
        listed = [f"{key}={values}" for key, values in (preset or {}).items()]
        jobs = BasicSweeper.split_arguments(_parse([*listed, *overrides]), None)[0]
    return [(list(job), compose(job, name)) for job in jobs]


def launch(job: Callable[[Config], Any], overrides: Sequence[str], name: str) -> None:
    """Run `job` on every config of the sweep. Each job's `out` is a numbered folder inside the sweep's."""
    arguments, sys.argv = sys.argv, ["indextrack", "--multirun", *map(quoted, overrides)]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises the job's error instead of printing it
    try:
        with explaining(name):
            hydra.main(str(conf_dir()), name, version_base="1.3")(_task(job))()
    finally:
        sys.argv = arguments


def _parse(overrides: list[str]) -> Any:
    return OverridesParser.create().parse_overrides(overrides)


def _task(job: Callable[[Config], Any]) -> Callable[[DictConfig], None]:
    def run(hydra_config: DictConfig) -> None:
        config, launch = resolve(hydra_config), HydraConfig.get()
        config["out"] = launch.runtime.output_dir
        if "workers" in config and config["workers"] is None:
            config["workers"] = _fair_share(launch.launcher)
        job(config)

    return run


def _fair_share(launcher: Any) -> int | None:
    """Workers for each job, such that jobs which run at once do not oversubscribe the cores."""
    if "cpus_per_task" in launcher:
        return launcher.cpus_per_task or 1
    if "n_jobs" in launcher:
        return max(cpu_count() // launcher.n_jobs, 1) if launcher.n_jobs > 0 else 1
    return None
