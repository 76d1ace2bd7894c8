"""For notebooks. Overrides are those of the command line, such as "methods=[mm,rolling]"."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.report.results import Results
from indextrack.study import orders, stages
from indextrack.study.storage import results as stored

if TYPE_CHECKING:
    from indextrack.outperform.experiment import Outcome


def load_market(*overrides: str, prices: pd.DataFrame | None = None, index: pd.Series | None = None) -> Market:
    """The market that the overrides describe; or that of `prices` and `index`, which have a row per date."""
    if prices is None and index is None:
        return Study(compose(overrides)).source.load()
    if prices is None or index is None:
        raise UserError("Give both `prices` and `index`, or neither.")
    with tempfile.TemporaryDirectory() as folder:  # as files, they pass through the same checks as any other data
        paths = {name: str(Path(folder, f"{name}.parquet")) for name in ("prices", "index")}
        for path, frame in zip(paths.values(), (prices, pd.DataFrame(index)), strict=True):
            frame.rename(columns=str).rename_axis("date").to_parquet(path)
        config = compose(["data=files", "data.prices=given", "data.index=given", *overrides])
        return Study(config | {"data": config["data"] | paths}).source.load()


def run_study(*overrides: str, market: Market | None = None) -> Results:
    """`indextrack run`, on `market` if it is given."""
    return stages.run(Study(compose(overrides)), market)


def read_results(out: str | Path) -> Results:
    """The study that is stored in a folder."""
    return stored.read_results(Path(out).expanduser())


def make_orders(*overrides: str, market: Market | None = None) -> orders.Orders:
    """`indextrack orders`, on `market` if it is given."""
    return orders.make_orders(Study(compose(overrides)), market)


def run_outperformance(*overrides: str) -> "Outcome":
    """`indextrack outperform`."""
    from indextrack.study import outperformance

    return outperformance.run(Study(compose(overrides)))
