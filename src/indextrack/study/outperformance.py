"""The stage that studies how to beat a benchmark."""

from functools import partial

import pandas as pd
from joblib import cpu_count

from indextrack import archive
from indextrack.config.build import build
from indextrack.config.study import Study
from indextrack.messages import warn
from indextrack.outperform import experiment, paths
from indextrack.outperform.experiment import Outcome
from indextrack.outperform.scenario import Scenario
from indextrack.outperform.training import Control, load_optimiser
from indextrack.report.outperformance import write_outperformance
from indextrack.study.execution.local import one_thread
from indextrack.study.execution.processes import helping
from indextrack.study.mlflow.background import writing
from indextrack.study.mlflow.client import Runs, try_to_write, warn_unwritten
from indextrack.study.mlflow.recording import record_outperformance
from indextrack.study.storage import provenance
from indextrack.study.storage.folder import ResultsFolder, locked
from indextrack.study.storage.records import StoredOutperformance

_LONG_TRAINING = 5000  # steps times dates; that takes about as long as starting a second process


def prepare(study: Study) -> tuple[Scenario, Control, pd.DataFrame | None]:
    """The checked settings, and the returns that they name."""
    scenario = build(Scenario, study.config["scenario"], "scenario")
    control = build(Control, study.config["control"], "control")
    if scenario.returns is None:
        return scenario, control, None
    if scenario.returns == paths.BUNDLED:
        return scenario, control, paths.bundled_returns()
    returns, warnings = paths.read_returns(study.source.path(scenario.returns), study.source.reading("returns"))
    for warning in warnings:
        warn(warning)
    return scenario, control, returns


def run(study: Study, label: str = "") -> Outcome:
    scenario, control, returns = prepare(study)
    settings = {key: study.config[key] for key in ("scenario", "control", "seed")}
    data = archive.digest({"returns": returns if returns is None else returns.to_numpy()})
    mlflow = study.settings.mlflow
    with locked(study.out), writing(mlflow.enabled) as writer:
        write = partial(try_to_write, mlflow, study.out)
        if writer:  # which also makes a new database ready while the networks train
            writer.queue(partial(write, partial(Runs.end_running, status="KILLED")))
        is_long = control.steps * scenario.rebalances >= _LONG_TRAINING
        workers = study.settings.workers or (cpu_count() if is_long else 1)
        with helping(workers > 1, load_optimiser) as helper, one_thread():
            outcome = experiment.run(scenario, control, returns, study.settings.seed, helper)
        write_outperformance(outcome, settings, study.out)
        figures = outcome.table.set_index(["sample", "strategy"]).stack().dropna()
        stored = StoredOutperformance(
            settings=settings,
            code=provenance.code_version(),
            data=data,
            figures={".".join(key): value for key, value in figures.items()},
            losses=outcome.losses,
        )
        ResultsFolder(study.out).save_outperformance(stored)
        if writer and (problem := writer.now(partial(write, partial(record_outperformance, study.out, label=label)))):
            warn_unwritten(problem, mlflow, study.out)
    return outcome
