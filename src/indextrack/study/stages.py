"""The five stages. DVC runs each in a process of its own; `run` runs them all in one."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from functools import cache
from itertools import pairwise

import numpy as np
from tqdm import tqdm

from indextrack import archive
from indextrack.archive import State
from indextrack.config.study import Study
from indextrack.market.market import Market
from indextrack.report.results import Results
from indextrack.study import checks, starts, tasks
from indextrack.study.execution.local import Failure
from indextrack.study.mlflow.background import writing
from indextrack.study.mlflow.recording import recorded
from indextrack.study.mlflow.store import without_secrets
from indextrack.study.progress import training_bar, window_bar
from indextrack.study.session import Session, opened
from indextrack.study.storage import provenance
from indextrack.study.storage.folder import Record
from indextrack.study.storage.records import Manifest, StoredBacktest, StoredPolicy, StoredStart, TaskId
from indextrack.study.storage.results import read_results
from indextrack.study.tasks import Task

Job = tuple[type[StoredPolicy | StoredBacktest], TaskId]
"""The kind of record that is wanted of a task."""
_LOST = Failure("its stored backtest was removed or changed during the run")


def run(
    study: Study, market: Market | None = None, show: Callable[[Results], None] = lambda _: None, label: str = ""
) -> Results:
    """Run all the stages. `show` gets the results even if some windows failed, before the error that names those."""
    with writing(study.settings.mlflow.enabled) as writer:
        study.check()
        market = study.source.load() if market is None else market
        checks.check_study(study, market)
        with opened(study, label) as session:
            download(session, market)
            with recorded(session, writer):
                # The quick methods are done first, and are recorded while the learners train.
                evaluate(session, [name for name in study.methods if not tasks.is_learner(study.config, name)])
                results = aggregate(session)
            show(results)
            return results


def download(session: Session, market: Market | None = None) -> None:
    """Store the market; it is loaded from its source unless the caller has done that."""
    session.market = session.study.source.load() if market is None else market
    session.folder.save_market(session.market)


def resample(session: Session) -> None:
    """Store bootstrap paths for each window, as row numbers of its training days."""
    fingerprint = _resample_fingerprint(session)
    if archive.load_current(session.folder.resamples, "set of resamples", fingerprint):
        return
    drawn: State = {}
    for window in session.windows:
        paths, block = tasks.draw_resamples(session.study, session.market, window)
        drawn[str(window.name)] = {"rows": paths.astype(np.min_scalar_type(paths.max())), "block": block}
    archive.save(session.folder.resamples, "set of resamples", {"fingerprint": fingerprint, "windows": drawn})


def train(session: Session, methods: Sequence[str], meanwhile: Sequence[TaskId] = ()) -> None:
    """Fit and store each window's policy, unless a current one is stored.

    Workers that would wait for the last fits evaluate some of `meanwhile`.
    """
    undone = _undone(session, methods, StoredPolicy)
    undone.sort(key=lambda task_id: task_id.window.first - task_id.window.start)  # the longest first
    unfinished = set(undone)

    def jobs() -> Iterator[Job]:
        yield from ((StoredPolicy, task_id) for task_id in undone)
        for task_id in meanwhile:
            if unfinished and task_id not in unfinished and task_id not in session.failures:
                yield StoredBacktest, task_id

    with training_bar(undone, session.folder.scratch) as count_as_ended:
        for task_id in _work_through(session, jobs()) if undone else ():
            if task_id in unfinished:
                unfinished.remove(task_id)
                count_as_ended(task_id)


def evaluate(session: Session, methods: Sequence[str]) -> None:
    """Walk each stored policy through its test window. A policy that is stale or damaged is first fitted again."""
    undone = _undone(session, methods, StoredBacktest)
    train(session, methods, meanwhile=[task_id for task_id in undone if not task_id.lineage])
    undone = [task_id for task_id in undone if _is_undone(session, task_id, StoredBacktest)]
    before = {later: earlier for earlier, later in pairwise(session.task_ids(methods)) if later.lineage}
    # In a continuous fund the windows go in order, since each takes over the account that the last one left.
    turns = [[each for each in undone if each.window == window] for window in session.windows] if before else [undone]
    with window_bar("evaluate", undone) as progress:
        for due in filter(None, turns):
            for _ in _work_through(session, [(StoredBacktest, task_id) for task_id in due], before):
                progress.update()
    session.on_evaluated()


def follow_starts(session: Session) -> dict[str, str]:
    """Run and store the side accounts that are not current. Returns why any failed, by their fingerprints.

    Such a failure is not the study's, so the report tells of it and the command succeeds.
    """
    undone = [task for task in session.side_accounts if session.folder.load(StoredStart, task.id) is None]
    failures = {}
    with tqdm(desc="start years", total=len(undone), unit="account", mininterval=0.5, disable=not undone) as progress:
        for task, outcome in session.executor.run(undone) if undone else ():
            if isinstance(outcome, Failure):
                failures[task.id.fingerprint] = outcome.message
            else:
                session.folder.save(outcome, task.id)
            progress.update()
    return failures


def list_tasks(session: Session, methods: Sequence[str], kind: type[Record]) -> None:
    """Write a list of the tasks for DVC, which must also see fewer years, other warnings or another MLflow."""
    study, reporting = session.study, ""
    if kind is StoredBacktest:
        reporting = archive.digest({"mlflow": study.config["mlflow"], "remarks": checks.remarks(study, session.market)})
    for method in methods:
        fingerprints = [task_id.backtest_fingerprint for task_id in session.task_ids([method])]
        path = study.out / kind.folder / method / "tasks.npz"
        archive.save(path, "list of tasks", {"tasks": fingerprints, "reporting": reporting})


def aggregate(session: Session) -> Results:
    """Write the tables and figures, from the configured methods, windows and seeds alone."""
    from indextrack.report.files import write_all

    study, market = session.study, session.market
    evaluate(session, study.methods)
    for task_id in _undone(session, study.methods, StoredBacktest):
        session.failures[task_id] = _LOST
    start_failures = follow_starts(session)
    alerts, warnings = checks.remarks(study, market)
    manifest = Manifest(
        config=without_secrets(session.config),
        code=provenance.code_version(),
        data=session.data_hash,
        periods_per_year=market.periods_per_year,
        alerts=alerts,
        warnings=warnings,
        tasks=session.task_ids(study.methods),
        label=session.label,
        starts=[task.id for task in session.side_accounts],
        start_failures=start_failures,
        panel=starts.panel_facts(market, session.windows) if tasks.is_a_taxed_account(study.mandate) else {},
    )
    session.folder.save_manifest(manifest)
    results = read_results(study.out)
    write_all(results, study.out)
    if not session.failures:
        shutil.rmtree(session.folder.scratch, ignore_errors=True)
        (study.out / "failures.log").unlink(missing_ok=True)
    return results


def _resample_fingerprint(session: Session) -> str:
    spans = [astuple(window) for window in session.windows]
    return archive.digest(
        {"of": [session.study.config["resample"], spans, session.data_hash, provenance.computing_code()]}
    )


def _undone(session: Session, methods: Sequence[str], kind: type[Record]) -> list[TaskId]:
    return [task_id for task_id in session.task_ids(methods) if _is_undone(session, task_id, kind)]


def _is_undone(session: Session, task_id: TaskId, kind: type[Record]) -> bool:
    """Whether a task has no current record of this kind, and has not failed."""
    return task_id not in session.failures and session.folder.load(kind, task_id) is None


def _work_through(
    session: Session, jobs: Iterable[Job], before: dict[TaskId, TaskId] | None = None
) -> Iterator[TaskId]:
    """Yields each task once its record is stored, or it has failed. `before` has the one whose account it takes."""
    folder, config = session.folder, session.study.config

    @cache
    def drawn() -> State:
        resample(session)
        return archive.load(folder.resamples, "set of resamples")["windows"]

    def make_tasks() -> Iterator[Task]:  # one at a time, since a policy can be large
        for kind, task_id in jobs:
            handovers = {}
            if before and task_id in before:
                earlier = folder.load(StoredBacktest, before[task_id])
                if earlier is None:
                    cause = session.failures.setdefault(before[task_id], _LOST)
                    session.failures[task_id] = Failure("an earlier window failed", users_mistake=cause.users_mistake)
                    continue
                handovers = earlier.handovers
            window = task_id.window
            yield Task(
                config=config,
                id=task_id,
                kind=kind,
                resamples=drawn()[str(window.name)]["rows"] if tasks.uses_resamples(config, task_id.method) else None,
                flows=session.flows[window.start : window.end + 1],
                policy=folder.load(StoredPolicy, task_id),
                handovers=handovers,
                opening=session.opening,
            )

    for task, outcome in session.executor.run(make_tasks()):
        if isinstance(outcome, Failure):
            session.failures[task.id] = outcome
        else:
            folder.save(outcome, task.id)
            session.on_progress()
        yield task.id
