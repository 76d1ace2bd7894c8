"""What the stages of one process share: the locked folder, the market, the workers, and what has failed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import astuple
from functools import cached_property

import numpy as np
from joblib import cpu_count

from indextrack import archive
from indextrack.arrays import Floats
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.errors import StudyError, UserError
from indextrack.fund.orders import Portfolio
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.study import starts
from indextrack.study.advice.account import opening_account
from indextrack.study.execution.local import Executor, Failure, Inline, OnDemand, Pool
from indextrack.study.storage import inputs, provenance
from indextrack.study.storage.folder import ResultsFolder, locked
from indextrack.study.storage.records import TaskId
from indextrack.study.tasks import Task

_CALENDAR_KEYS = ("first", "last", "train_years", "history_from", "start", "end", "train_start")
"""A window's own rows stand for these, so that adding a year keeps the other windows."""


class Session:
    """A study while one process works on it: its locked folder, its market, its workers, and the tasks that failed."""

    def __init__(self, study: Study, cleanup: ExitStack, label: str) -> None:
        self.study = study
        self.label = label
        """What tells the study from the other runs of its sweep."""
        self.on_progress: Callable[[], object] = lambda: None
        """Called after each record that is stored."""
        self.on_evaluated: Callable[[], object] = lambda: None
        """Called when some methods have all their backtests."""
        self.folder = ResultsFolder(study.out)
        self._cleanup = cleanup
        self._terms_by_method: dict[str, Config] = {}
        self.failures: dict[TaskId, Failure] = {}

    @cached_property
    def market(self) -> Market:
        return self.folder.load_market()

    @cached_property
    def data_hash(self) -> str:
        return archive.digest(self.market.to_state() | {"warnings": (), "end_warnings": ()})

    @cached_property
    def windows(self) -> list[Window]:
        return self.study.windows.over(self.market)

    @cached_property
    def config(self) -> Config:
        """The study's config, with the test years that the data gave, and the wealth of any `holdings`."""
        first, last = self.study.windows.years(self.market) if self.study.windows.start is None else (None, None)
        years = {"first": first, "last": last} if first else {}
        config = self.study.config | {"windows": self.study.config["windows"] | years}
        if self.opening:
            worth = np.nansum(self.opening.shares * self.market.prices[self.windows[0].start]) + self.opening.cash
            config["fund"] = config["fund"] | {"wealth": float(worth)}
        return config

    @cached_property
    def opening(self) -> Portfolio | None:
        """The account on the first test day, if it does not start in cash."""
        return opening_account(self.study, self.market)[0]

    @cached_property
    def flows(self) -> Floats:
        return self.study.flows(self.market)[0]

    @cached_property
    def side_accounts(self) -> list[Task]:
        """For a taxed account, the plain rule from every start year."""
        return starts.side_accounts(self.config, self.windows, archive.digest(self._common))

    @cached_property
    def executor(self) -> Executor:
        settings = self.study.settings
        tasks = sum(len(self.study.seeds(name)) for name in self.study.methods) * len(self.windows)
        workers = min(settings.workers or cpu_count(), max(tasks, len(self.side_accounts)))
        executor: Executor
        if settings.scheduler:
            from indextrack.study.execution.cluster import Cluster

            executor = Cluster(self.market, settings.scheduler)
        elif workers == 1:
            executor = Inline(self.market, self.folder.scratch)
        elif settings.workers:
            executor = Pool(self.study.out, workers)
        else:
            executor = OnDemand(Inline(self.market, self.folder.scratch), Pool(self.study.out, workers))
        self._cleanup.callback(executor.close)
        return executor

    def task_ids(self, methods: Sequence[str]) -> list[TaskId]:
        """The tasks of these methods, ordered by method, then seed, then window."""
        scopes = [self._scope(window) for window in self.windows]
        found = []
        for method in methods:
            own = self._terms(method)
            for seed in self.study.seeds(method):
                lineage = ""
                for window, scope in zip(self.windows, scopes, strict=True):
                    fingerprint = archive.digest(own | {"scope": scope, "seed": seed})
                    found.append(TaskId(method, window, seed, scope, fingerprint, lineage))
                    if self.study.mandate.fund.continuous:
                        lineage = archive.digest({"after": found[-1].backtest_fingerprint})
        return found

    def _terms(self, method: str) -> Config:
        """What a method's own tasks depend on. Its files are hashed once, so that a task keeps its fingerprint."""
        if method not in self._terms_by_method:
            node = self.study.config["method"][method]
            self._terms_by_method[method] = {
                "name": method,
                "settings": node,
                "code": provenance.outside_code(node),
                "files": inputs.hash_possible_paths(node, self.study.out),
                "resample": self.study.config["resample"],
            }
            if self.study.mandate.counts_shares and "adaptive" in node:
                # Its orders are also judged by adaptive's forecast, from which its own copy may differ.
                self._terms_by_method[method]["judged_by"] = self.study.config["method"]["adaptive"]
        return self._terms_by_method[method]

    @property
    def _common(self) -> Config:
        """What every task depends on, whatever its window and its terms."""
        universe = {key: value for key, value in self.study.config["windows"].items() if key not in _CALENDAR_KEYS}
        return {"universe": universe, "data": self.data_hash, "code": provenance.computing_code()}

    def _scope(self, window: Window) -> str:
        """The fingerprint of what all the tasks of a window share."""
        terms = self.study.terms
        shared = (
            self._common
            | {
                "mandate": terms | {"fund": terms["fund"] | {"other_starts": True}},  # which changes no backtest
                "window": astuple(window),
                "flows": self.flows[window.start : window.end],
            }
        )
        if self.opening and self.opening.tax_lots:
            shared["opening"] = [self.windows[0].start, self.opening.tax_lots.ledger.to_state()]
        return archive.digest(shared)

    def raise_failures(self) -> None:
        if not self.failures:
            return
        ordered = sorted(self.failures.items(), key=lambda item: str(item[0]))
        lines = [f"{task_id}: {failure.message}" for task_id, failure in ordered]
        if all(failure.users_mistake for failure in self.failures.values()):
            raise UserError("\n".join(lines))
        log = self.study.out / "failures.log"
        archive.write_text(
            log, "\n".join(f"{task_id}\n{failure.trace or failure.message}" for task_id, failure in ordered)
        )
        closing = f"The other windows are stored, and the same command retries only these. Details: {log}"
        raise StudyError("\n".join([*lines, closing]))


@contextmanager
def opened(study: Study, label: str = "") -> Iterator[Session]:
    """A session, which ends with an error that names every window that failed inside it."""
    with locked(study.out), ExitStack() as cleanup:
        session = Session(study, cleanup, label)
        yield session
        session.raise_failures()
