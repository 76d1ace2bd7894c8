"""A function per command, from its arguments to the call that does the work."""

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


def config(options: Namespace) -> None:
    print(to_yaml(compose(options.overrides)), end="")


def params(options: Namespace) -> None:
    from indextrack.study.project import write_params

    write_params()


def ui(options: Namespace) -> None:
    from indextrack.study.config import Study
    from indextrack.study.tracking import serve

    serve(Study(compose(options.overrides)).settings.mlflow, options.port)
