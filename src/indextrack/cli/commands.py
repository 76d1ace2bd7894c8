"""A function per command, from its arguments to the call that does the work."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from indextrack.config.compose import compose, to_yaml
from indextrack.config.defaults import Config


def run(options: Namespace) -> None:
    if not options.multirun:
        _run(compose(options.overrides))
        return
    from indextrack.config.study import Study
    from indextrack.report.comparison import write_comparison
    from indextrack.study import sweep
    from indextrack.study.storage.results import read_results

    jobs = sweep.expand(options.overrides)
    out = jobs[0].out.parent

    def compare() -> None:
        runs = [(job.swept, read_results(job.out) if job.finished else None) for job in jobs]
        table = write_comparison(runs, out)
        print(f"\n{table}\nSee {out / 'report.html'}")

    for job in jobs:
        Study(job.config).check()
    sweep.launch(_run, jobs, options.overrides, compare)


def _run(config: Config, label: str = "") -> None:
    from indextrack.study.mlflow.background import writing_as_in

    with writing_as_in(config):
        from indextrack.config.study import Study
        from indextrack.study import stages

        study = Study(config)
        stages.run(study, show=lambda results: _show(str(results), study.out), label=label)


def _show(results: str, out: Path) -> None:
    """Print the results. The alerts about the data were given at the start, so one screen does not get them again."""
    from indextrack.study.storage.folder import ResultsFolder

    given = tuple(ResultsFolder(out).load_manifest().alerts) if _streams_meet() else ()
    lines = [line for line in results.splitlines() if not line.endswith(given)]
    print(*lines, f"See {out / 'report.html'}", sep="\n")


def _streams_meet() -> bool:
    """Whether results and warnings go to the same screen or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except OSError:  # a stream that is no file, as in a notebook
        return False


def outperform(options: Namespace) -> None:
    if not options.multirun:
        _outperform(compose(options.overrides))
        return
    import pandas as pd

    from indextrack.config.study import Study
    from indextrack.report.comparison import side_by_side
    from indextrack.report.formats.spreadsheet import write_csv
    from indextrack.study import outperformance, sweep

    jobs = sweep.expand(options.overrides)
    path = jobs[0].out.parent / "comparison.csv"

    def compare() -> None:
        runs = [(job.swept, pd.read_csv(job.out / "outperformance.csv") if job.finished else None) for job in jobs]
        table = side_by_side(runs)
        write_csv(table, path)
        shown = table.filter(["run", *jobs[0].swept, "sample", "strategy", "mean", "p5", "underperform", "failed"])
        print(f"\n{shown.to_string(index=False, float_format='{:.4g}'.format)}\nSee {path}")

    for job in jobs:
        outperformance.prepare(Study(job.config))
    sweep.launch(_outperform, jobs, options.overrides, compare)


def _outperform(config: Config, label: str = "") -> None:
    from indextrack.config.study import Study
    from indextrack.study import outperformance

    study = Study(config)
    print(f"{outperformance.run(study, label)}\nSee {study.out / 'outperform' / 'report.html'}")


def allocate(options: Namespace) -> None:
    import pandas as pd

    from indextrack.outperform.control import Allocator
    from indextrack.report.formats.spreadsheet import to_csv

    weights = pd.Series(Allocator.load(options.policy).weights(options.time, options.wealth, options.benchmark))
    table = pd.DataFrame({"weight": weights.round(4), "amount": (weights * options.wealth).round(2)})
    print(to_csv(table.rename_axis("asset").reset_index()), end="")


def orders(options: Namespace) -> None:
    from indextrack.config.study import Study
    from indextrack.study.orders import make_orders

    study = Study(compose(options.overrides))
    found = make_orders(study)
    print(f"{found}\nWritten to {study.out / 'orders.csv'}", flush=True)
    _warn(found.warnings)


def inspect(options: Namespace) -> None:
    from indextrack.config.build import build_target
    from indextrack.data import inspection
    from indextrack.data.lists import inspection as of_lists
    from indextrack.report.formats.spreadsheet import to_csv

    source = build_target(compose(options.overrides)["data"], "data")
    path, reading = source.path(options.file), source.reading("holdings" if options.role == "lots" else options.role)
    if options.role in of_lists.ROLES:
        rows = (of_lists.read_lots if options.role == "lots" else of_lists.read)(path, reading)
        shown = to_csv(rows.table) if options.csv else f"{of_lists.describe(rows)}\n"
        warnings = rows.warnings
    else:
        table = source.dated_table(path, options.role)
        shown = to_csv(inspection.values(table)) if options.csv else f"{inspection.describe(table)}\n"
        warnings = inspection.warnings_about(table) if options.csv else []
    if options.csv:
        _warn(warnings)
    print(shown, end="")


def init(options: Namespace) -> None:
    from indextrack.study.dvc import scaffold

    folder = Path(options.folder).expanduser()
    scaffold.init(folder)
    print(f"Made a project in {folder}. Run `dvc repro` or `indextrack run` there; conf/ holds its settings.")


def config(options: Namespace) -> None:
    print(to_yaml(compose(options.overrides)), end="")


def params(options: Namespace) -> None:
    from indextrack.study.dvc.project import write_params

    write_params()


def log(options: Namespace) -> None:
    from indextrack.config.study import Study
    from indextrack.study.mlflow.recording import record_stored

    settings = Study(compose(options.overrides)).settings.mlflow
    print(f"Recorded at {record_stored(Path(options.folder).expanduser(), settings)}")


def ui(options: Namespace) -> None:
    from indextrack.config.study import Study
    from indextrack.study.mlflow.ui import serve

    study = Study(compose(options.overrides))
    serve(study.settings.mlflow, options.port, study.out)


BY_NAME = {
    "run": run,
    "orders": orders,
    "outperform": outperform,
    "allocate": allocate,
    "inspect": inspect,
    "init": init,
    "config": config,
    "params": params,
    "log": log,
    "ui": ui,
}


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
