"""A function per command, from its arguments to the call that does the work."""

import sys
from argparse import Namespace

from indextrack.study.compose import Config, compose, to_yaml


def run(options: Namespace) -> None:
    from indextrack.study import sweep
    from indextrack.study.config import Study

    if not options.multirun:
        _run_study(compose(options.overrides))
        return
    for _, job in sweep.expand(options.overrides, "config"):
        Study(job).check()
    sweep.launch(_run_study, options.overrides, "config")


def _run_study(config: Config) -> None:
    from indextrack.study import stages
    from indextrack.study.config import Study

    study = Study(config)
    print(f"{stages.run(study)}\nWritten to {study.out}")


def inspect(options: Namespace) -> None:
    from indextrack.market import inspection
    from indextrack.market.reading.read import read_table
    from indextrack.report.spreadsheet import to_csv
    from indextrack.study.build import build_target

    source = build_target(compose(options.overrides)["data"], "data")
    table = read_table(source.path(options.file), source.reading("prices"))
    if not options.csv:
        print(inspection.describe(table))
        return
    for warning in table.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(to_csv(inspection.values(table)), end="")


def config(options: Namespace) -> None:
    print(to_yaml(compose(options.overrides)), end="")


def params(options: Namespace) -> None:
    from indextrack.study.project import write_params

    write_params()


def ui(options: Namespace) -> None:
    from indextrack.study.config import Study
    from indextrack.study.tracking import serve

    serve(Study(compose(options.overrides)).settings.mlflow, options.port)
