"""What the stages of one process share: the locked folder, the market, the workers, and what has failed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import astuple
from functools import cached_property

from joblib import cpu_count

from indextrack import archive
from indextrack.config.study import MANDATE_KEYS, Study
from indextrack.errors import StudyError, UserError
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.study.execution.local import Executor, Failure, Inline, Pool
from indextrack.study.storage import provenance
from indextrack.study.storage.folder import Store, locked
from indextrack.study.tasks import Piece


class Session:
    def __init__(self, study: Study, cleanup: ExitStack) -> None:
        self.study, self.store, self._cleanup = study, Store(study.out), cleanup
        self.failures: dict[Piece, Failure] = {}

    @cached_property
    def market(self) -> Market:
        return Market.from_state(archive.load(self.store.market, "market"))

    @cached_property
    def data_hash(self) -> str:
        return archive.digest(self.market.to_state() | {"warnings": ()})

    @cached_property
    def windows(self) -> list[Window]:
        return self.study.windows.over(self.market)

    @cached_property
    def executor(self) -> Executor:
        settings = self.study.settings
        most = max(len(self.study.seeds(name)) for name in self.study.methods) * len(self.study.methods)
        workers = min(settings.workers or cpu_count(), most * len(self.windows))
        executor: Executor
        if settings.scheduler:
            from indextrack.study.execution.cluster import Cluster

            executor = Cluster(self.market, settings.scheduler)
        elif workers == 1:
            executor = Inline(self.market, self.store.scratch)
        else:
            executor = Pool(self.market, self.store.scratch, workers)
        self._cleanup.callback(executor.close)
        return executor

    def pieces(self, method: str) -> list[Piece]:
        config = self.study.config
        common = {key: config[key] for key in MANDATE_KEYS} | {
            "universe": [config["windows"][key] for key in ("universe", "min_history", "delist_after", "largest")],
            "data": self.data_hash,
            "code": provenance.computing_code(),
        }
        node = config["method"][method]
        own = {"name": method, "settings": node, "code": provenance.outside_code(node), "resample": config["resample"]}
        pieces = []
        for seed in self.study.seeds(method):
            for window in self.windows:
                scope = archive.digest(common | {"window": astuple(window)})
                pieces.append(Piece(method, window, seed, scope, archive.digest(own | {"scope": scope, "seed": seed})))
        return pieces

    def raise_failures(self) -> None:
        if not self.failures:
            return
        ordered = sorted(self.failures.items(), key=lambda item: str(item[0]))
        lines = [f"{piece}: {failure.message}" for piece, failure in ordered]
        if all(failure.users_mistake for failure in self.failures.values()):
            raise UserError("\n".join(lines))
        log = self.study.out / "failures.log"
        archive.write_text(log, "\n".join(f"{piece}\n{failure.trace or failure.message}" for piece, failure in ordered))
        closing = f"The other windows are stored, and the same command retries only these. Details: {log}"
        raise StudyError("\n".join([*lines, closing]))


@contextmanager
def opened(study: Study) -> Iterator[Session]:
    """Ends with an error that names every window that failed inside it."""
    with locked(study.out), ExitStack() as cleanup:
        session = Session(study, cleanup)
        yield session
        session.raise_failures()
