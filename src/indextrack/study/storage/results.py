"""A finished study, read back from its folder."""

from pathlib import Path

import numpy as np
import pandas as pd

from indextrack import archive
from indextrack.archive import State
from indextrack.market.windows import Window
from indextrack.report.results import Results
from indextrack.study.storage.folder import Store
from indextrack.study.tasks import Piece


def read_manifest(out: Path) -> tuple[State, list[Piece]]:
    """What the study was, and the pieces that it asked for."""
    manifest = archive.load(Store(out).study, "study")
    return manifest, [Piece(**piece | {"window": Window(**piece["window"])}) for piece in manifest["pieces"]]


def read_results(out: Path) -> Results:
    manifest, pieces = read_manifest(out)
    found = {piece: Store(out).load("backtest", piece) for piece in pieces}
    backtests = [backtest for backtest in found.values() if backtest]
    missing = [(piece.method, piece.window.name, piece.seed) for piece, backtest in found.items() if not backtest]
    rows = [each["key"] | each["metrics"] | {"notes": "; ".join(each["notes"])} for each in backtests]
    table = pd.DataFrame(rows, columns=None if rows else ["method", "window", "seed", "assets", "notes"])
    return Results(
        table=table[[*table.columns.drop("notes"), "notes"]].astype({"assets": int}),
        weights=_stacked([(each, weights_table(each)) for each in backtests]),
        daily=_stacked([(each, pd.DataFrame(each["daily"])) for each in backtests]),
        curves=_stacked([(each, pd.DataFrame(each["curves"])) for each in backtests]),
        missing=pd.DataFrame(missing, columns=["method", "window", "seed"]),
        warnings=tuple(manifest["warnings"]),
        config=manifest["config"],
        periods_per_year=manifest["periods_per_year"],
        code=manifest["code"],
    )


def weights_table(backtest: State) -> pd.DataFrame:
    """A row per decision and asset held."""
    decision, asset = np.nonzero(backtest["weights"])
    names = np.array(backtest["assets"], object)[asset]
    weights = backtest["weights"][decision, asset]
    return pd.DataFrame({"date": backtest["decided"][decision], "asset": names, "weight": weights})


def _stacked(parts: list[tuple[State, pd.DataFrame]]) -> pd.DataFrame:
    keyed = [pd.DataFrame(each["key"], index=frame.index).join(frame) for each, frame in parts if len(frame)]
    return pd.concat(keyed, ignore_index=True) if keyed else pd.DataFrame(columns=["method", "window", "seed"])
