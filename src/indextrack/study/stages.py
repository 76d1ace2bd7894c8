"""The five stages. DVC runs each in a process of its own; `run` runs them all in one."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple

import numpy as np
from tqdm import tqdm

from indextrack import archive
from indextrack.archive import State
from indextrack.config.study import Study
from indextrack.market.market import Market
from indextrack.report.results import Results
from indextrack.study import checks, tasks
from indextrack.study.execution.local import Failure, Work
from indextrack.study.mlflow.client import without_secrets
from indextrack.study.mlflow.recording import recorded
from indextrack.study.session import Session, opened
from indextrack.study.storage import provenance
from indextrack.study.storage.results import read_results
from indextrack.study.tasks import Task


def run(study: Study, market: Market | None = None, show: Callable[[Results], None] = lambda _: None) -> Results:
    """`show` gets the results even if some windows failed, before the error that names those."""
    study.check()
    market = study.source.load() if market is None else market
    checks.check_data(study, market)
    with opened(study) as session:
        download(session, market)
        resample(session)
        with recorded(session, study.methods, with_report=True):
            train(session, study.methods)
            evaluate(session, study.methods)
            results = aggregate(session)
        show(results)
        return results


def download(session: Session, market: Market | None = None) -> None:
    """Store the market; it is loaded from its source unless the caller has done that."""
    session.market = session.study.source.load() if market is None else market
    archive.save(session.store.market, "market", session.market.to_state())


def resample(session: Session) -> None:
    """Store bootstrap paths for each window, as row numbers of its training days."""
    fingerprint = _resample_fingerprint(session)
    if archive.load_current(session.store.resamples, "set of resamples", fingerprint):
        return
    drawn: State = {}
    for window in session.windows:
        paths, block = tasks.draw_resamples(session.study, session.market, window)
        drawn[str(window.name)] = {"rows": paths.astype(np.min_scalar_type(paths.max())), "block": block}
    archive.save(session.store.resamples, "set of resamples", {"fingerprint": fingerprint, "windows": drawn})


def train(session: Session, methods: Sequence[str]) -> None:
    """Fit and store each window's policy, unless a current one is stored."""
    _work_through(session, methods, "policy", tasks.train)


def evaluate(session: Session, methods: Sequence[str]) -> None:
    """Walk each stored policy through its test window. A policy that is stale or damaged is first fitted again."""
    train(session, methods)
    _work_through(session, methods, "backtest", tasks.evaluate)


def aggregate(session: Session) -> Results:
    """Write the tables and figures, from the configured methods, windows and seeds alone."""
    from indextrack.report.files import write_all

    study, market = session.study, session.market
    evaluate(session, study.methods)
    pieces = [piece for method in study.methods for piece in session.pieces(method)]
    manifest = {
        "config": without_secrets(study.config),
        "code": provenance.code_version(),
        "data": session.data_hash,
        "periods_per_year": market.periods_per_year,
        "warnings": [*market.warnings, *filter(None, (study.windows.view(market, w)[2] for w in session.windows))],
        "pieces": [asdict(piece) for piece in pieces],
    }
    archive.save(session.store.study, "study", manifest)
    results = read_results(study.out)
    write_all(results, study.out)
    if not session.failures:
        shutil.rmtree(session.store.scratch, ignore_errors=True)
        (study.out / "failures.log").unlink(missing_ok=True)
    return results


def _resample_fingerprint(session: Session) -> str:
    spans = [astuple(window) for window in session.windows]
    return archive.digest(
        {"of": [session.study.config["resample"], spans, session.data_hash, provenance.computing_code()]}
    )


def _work_through(session: Session, methods: Sequence[str], kind: str, work: Work) -> None:
    store = session.store
    pieces = [piece for method in methods for piece in session.pieces(method) if piece not in session.failures]
    if not (pieces := [piece for piece in pieces if store.load(kind, piece) is None]):
        return
    resample(session)
    drawn = archive.load(store.resamples, "set of resamples")["windows"]
    pending = (  # made one at a time, since a policy can be large
        Task(session.study.config, piece, drawn[str(piece.window.name)]["rows"], store.load("policy", piece))
        for piece in pieces
    )
    outcomes = session.executor.run(work, pending)
    for task, outcome in tqdm(outcomes, work.__name__, len(pieces), unit="window", mininterval=0.5):
        if isinstance(outcome, Failure):
            session.failures[task.piece] = outcome
        else:
            store.save(kind, task.piece, outcome)
