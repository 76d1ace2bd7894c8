"""What the scripts in a project's pipeline/ call. The settings come from params.yaml."""

from indextrack.cli.exits import reporting


def run_stage(stage: str, *methods: str) -> None:
    with reporting():
        from indextrack.study import stages
        from indextrack.study.dvc import project
        from indextrack.study.mlflow.recording import recorded
        from indextrack.study.session import opened

        study = project.load_study()
        if stage == "check":
            project.check(study)
        elif stage == "outperform":
            from indextrack.study import outperformance

            print(outperformance.run(study))
        elif stage == "aggregate":
            with opened(study) as session, recorded(session, study.methods, with_report=True):
                print(stages.aggregate(session))
        elif stage in ("train", "evaluate"):
            with opened(study) as session, recorded(session, methods):
                {"train": stages.train, "evaluate": stages.evaluate}[stage](session, methods)
        else:
            with opened(study) as session:
                getattr(stages, stage)(session)
