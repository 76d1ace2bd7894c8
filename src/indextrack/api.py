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
    """Load the market that the overrides describe, or make one of `prices` and `index`.

    Args:
        overrides: Settings, such as "data=files" and "data.prices=prices.csv".
        prices: A row per date and a column per asset.
        index: The index's level by date. Give it together with `prices`.

    Raises:
        UserError: If the settings or the data are wrong.
    """
    if prices is None and index is None:
        return Study(compose(overrides)).source.load()
    if prices is None or index is None:
        raise UserError("Give both `prices` and `index`, or neither.")
    with tempfile.TemporaryDirectory() as folder:  # as files, they pass through the same checks as any other data
        config = compose(["data=files", "data.prices=given", "data.index=given", *overrides])
        for role, frame in (("prices", prices), ("index", pd.DataFrame(index))):
            path = Path(folder, f"{role}.parquet")
            frame.rename(columns=str).rename_axis("date").to_parquet(path)
            config["data"][role] = str(path)
        return Study(config).source.load()


def run_study(*overrides: str, market: Market | None = None) -> Results:
    """Compare methods as `indextrack run` does, and write the same files.

    Args:
        overrides: Settings, such as "methods=[mm,rolling]".
        market: Used instead of the one that `data` describes.

    Raises:
        UserError: If the settings or the data are wrong.
        StudyError: If a window failed. The others are stored, and the same call carries on.
    """
    return stages.run(Study(compose(overrides)), market)


def read_results(out: str | Path) -> Results:
    """Read a stored study, of this release or an earlier one.

    Args:
        out: The folder that it was written to.
    """
    return stored.read_results(Path(out).expanduser())


def make_orders(*overrides: str, market: Market | None = None) -> orders.Orders:
    """List the trades for the last day of the data as `indextrack orders` does, and write orders.csv.

    Args:
        overrides: Settings, such as "holdings=holdings.csv" and "cash=25000".
        market: Used instead of the one that `data` describes.
    """
    return orders.make_orders(Study(compose(overrides)), market)


def run_outperformance(*overrides: str) -> "Outcome":
    """Study how to beat a benchmark as `indextrack outperform` does, and write the same files.

    Args:
        overrides: Settings, such as "scenario=ds0".
    """
    from indextrack.study import outperformance

    return outperformance.run(Study(compose(overrides)))
