"""The five stages. DVC runs each in a process of its own; `run` runs them all in one."""

from collections.abc import Sequence
from dataclasses import asdict, astuple

import numpy as np
from tqdm import tqdm

from indextrack import archive
from indextrack.archive import State
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.methods.convex.region import check_room
from indextrack.methods.method import Checked
from indextrack.report.results import Results
from indextrack.study import provenance, tasks
from indextrack.study.config import Study
from indextrack.study.executors import Failure, Work
from indextrack.study.recording import recorded
from indextrack.study.session import Session, opened
from indextrack.study.store import say
from indextrack.study.stored import read_results
from indextrack.study.tasks import Task


def run(study: Study) -> Results:
    study.check()
    market = study.source.load()
    check(study, market)
    with opened(study) as session:
        download(session, market)
        resample(session)
        with recorded(session, study.methods):
            train(session, study.methods)
            evaluate(session, study.methods)
        return aggregate(session)


def check(study: Study, market: Market) -> None:
    """Refuse, before any training, what some window could not do. Shows the warnings about the data."""
    for warning in market.warnings:
        say(f"Warning: {warning}")
    study.mandate.costs.check(market.assets)
    study.mandate.limits.check(market)
    methods = {name: study.method(name) for name in study.methods}
    for whole_window in study.windows.over(market):
        view, window, left_out = study.windows.view(market, whole_window)
        if left_out:
            say(left_out)
        check_room(view.until(window.start), study.mandate.limits)
        for name, method in methods.items():
            try:
                if isinstance(method, Checked):
                    method.check(view.until(window.start), study.mandate)
            except UserError as error:
                raise UserError(f"{name}, window {window.name}: {error}") from None


def download(session: Session, market: Market | None = None) -> None:
    """Store the market; it is loaded from its source unless the caller has done that."""
    session.market = session.study.source.load() if market is None else market
    archive.save(session.store.market, "market", session.market.to_state())


def resample(session: Session) -> None:
    """Store bootstrap paths for each window, as row numbers of its training days."""
    settings = session.study.settings.resample
    fingerprint = _resample_fingerprint(session)
    if archive.load_current(session.store.resamples, "set of resamples", fingerprint):
        return
    drawn: State = {}
    for window in session.windows:
        history = session.market.take(slice(window.first, window.start + 1))
        paths, block = settings.draw(history, np.random.default_rng([settings.seed, window.name]))
        drawn[str(window.name)] = {"rows": paths.astype(np.min_scalar_type(len(history))), "block": block}
    archive.save(session.store.resamples, "set of resamples", {"fingerprint": fingerprint, "windows": drawn})


def train(session: Session, methods: Sequence[str]) -> None:
    """Fit and store each window's policy, unless a current one is stored."""
    _work_through(session, "policy", tasks.train, _pending(session, methods, "policy"), "train")


def evaluate(session: Session, methods: Sequence[str]) -> None:
    """Walk each stored policy through its test window. A policy that is stale or damaged is first fitted again."""
    train(session, methods)
    _work_through(session, "backtest", tasks.evaluate, _pending(session, methods, "backtest"), "evaluate")


def aggregate(session: Session) -> Results:
    """Write the tables and figures, from the configured methods, windows and seeds alone."""
    from indextrack.report.files import write_all

    study, market = session.study, session.market
    evaluate(session, study.methods)
    pieces = [piece for method in study.methods for piece in session.pieces(method)]
    manifest = {
        "config": study.config,
        "code": provenance.code_version(),
        "data": session.data_hash,
        "periods_per_year": market.periods_per_year,
        "warnings": [*market.warnings, *filter(None, (study.windows.view(market, w)[2] for w in session.windows))],
        "pieces": [asdict(piece) for piece in pieces],
    }
    archive.save(session.store.study, "study", manifest)
    results = read_results(study.out)
    write_all(results, study.out)
    return results


def _resample_fingerprint(session: Session) -> str:
    spans = [astuple(window) for window in session.windows]
    return archive.digest(
        {"of": [session.study.config["resample"], spans, session.data_hash, provenance.computing_code()]}
    )


def _pending(session: Session, methods: Sequence[str], kind: str) -> list[Task]:
    store = session.store
    pieces = [piece for method in methods for piece in session.pieces(method) if piece not in session.failures]
    if not (pieces := [piece for piece in pieces if store.load(kind, piece) is None]):
        return []
    resample(session)
    drawn = archive.load(store.resamples, "set of resamples")["windows"]
    paths = {int(name): each["rows"].astype(np.int32) for name, each in drawn.items()}
    return [
        Task(session.study.config, piece, paths[piece.window.name], store.load("policy", piece)) for piece in pieces
    ]


def _work_through(session: Session, kind: str, work: Work, pending: list[Task], label: str) -> None:
    if not pending:
        return
    with tqdm(total=len(pending), desc=label, unit="window", mininterval=0.5) as progress:
        for task, outcome in session.executor.run(work, pending):
            if isinstance(outcome, Failure):
                session.failures[task.piece] = outcome
            else:
                session.store.save(kind, task.piece, outcome)
            progress.update()
