"""What the scripts in a project's pipeline/ call. The settings come from params.yaml."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from indextrack.cli.exits import reporting
from indextrack.errors import UserError

if TYPE_CHECKING:
    from indextrack.config.defaults import Config
    from indextrack.config.study import Study

_AGENTS = {"ppo", "a2c", "sac"}


def run_stage(stage: str, *methods: str) -> None:
    """Run one stage of dvc.yaml in the working folder, and exit with the command's status if it fails.

    Args:
        stage: check, download, resample, train, evaluate, outperform or aggregate.
        methods: For train and evaluate, the methods to work on.
    """
    with reporting():
        from indextrack.config.compose import PARAMS, read_yaml
        from indextrack.study.mlflow.background import writing_as_in

        config = read_yaml(PARAMS)
        # MLflow then loads while the rest of the code does.
        with writing_as_in(config) if _is_sure_to_record(stage, methods) else nullcontext():
            _run(config, stage, methods)


def _is_sure_to_record(stage: str, methods: tuple[str, ...]) -> bool:
    return stage in ("outperform", "aggregate") or (stage == "train" and not _AGENTS.isdisjoint(methods))


def _run(config: "Config", stage: str, methods: tuple[str, ...]) -> None:
    from indextrack.study.dvc import project

    study = project.load_study(config, may_refresh=stage == "check")
    study.refuse_unknown(methods)
    if stage == "check":
        project.check(study)
    elif stage == "outperform":
        from indextrack.study import outperformance

        print(outperformance.run(study))
    else:
        _run_in_session(study, stage, methods)


def _run_in_session(study: "Study", stage: str, methods: tuple[str, ...]) -> None:
    from indextrack.study import stages, tasks
    from indextrack.study.mlflow.background import writing
    from indextrack.study.mlflow.recording import recorded, training_recorded
    from indextrack.study.session import opened
    from indextrack.study.storage.records import StoredBacktest, StoredPolicy

    with opened(study) as session:
        if stage == "download":
            stages.download(session)
        elif stage == "resample":
            stages.resample(session)
        elif stage == "train":
            learns = any(tasks.is_learner(study.config, method) for method in methods)
            with (
                writing(study.settings.mlflow.enabled and learns) as writer,
                training_recorded(session, methods, writer),
                _compiling_agent(study, is_quick_stage=not learns),
            ):
                stages.train(session, methods)
            stages.list_tasks(session, methods, StoredPolicy)
        elif stage == "evaluate":
            stages.evaluate(session, methods)
            stages.list_tasks(session, methods, StoredBacktest)
        elif stage == "aggregate":
            from indextrack.report.files import write_empty_statements

            with writing(study.settings.mlflow.enabled) as writer, recorded(session, writer):
                results = stages.aggregate(session)
                write_empty_statements(results, study.out)
                print(results)
        else:
            raise UserError(f"{stage} is not a stage; see dvc.yaml.")


def _compiling_agent(study: "Study", is_quick_stage: bool) -> AbstractContextManager[object]:
    """Give the core that a quick method leaves idle to the agent's loops, which each worker would else compile."""
    from joblib import cpu_count

    from indextrack.methods.agent.warm_up import compile_loops
    from indextrack.study.execution.processes import helping

    has_idle_core = is_quick_stage and study.settings.workers is None and cpu_count() > 1
    is_wanted = has_idle_core and not _AGENTS.isdisjoint(study.methods)
    return helping(is_wanted, partial(compile_loops, study.mandate.objective))
