"""A finished study, read back from its folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.config.defaults import completed
from indextrack.fund.mandate import Objective
from indextrack.report.alerts import about_allowances, about_flows, about_growth, about_impact
from indextrack.report.results import KEYS, STATEMENTS, Results
from indextrack.report.start_years import COLUMNS
from indextrack.study.storage.folder import ResultsFolder
from indextrack.study.storage.records import Manifest, StoredBacktest, StoredStart


def read_results(out: Path) -> Results:
    folder = ResultsFolder(out)
    manifest = folder.load_manifest()
    backtests, missing = [], []
    for task_id in manifest.tasks:
        if backtest := folder.load(StoredBacktest, task_id):
            backtests.append(backtest)
        else:
            missing.append((task_id.method, task_id.window.name, task_id.seed))
    table = _table(backtests)
    config = completed(manifest.config) | {"method": manifest.config["method"]}  # methods stay as they ran
    if "error" in table and "score" not in table:  # stored before costs could have a weight
        table["score"] = table["error"] * Objective(**config["objective"]).scale(manifest.periods_per_year)
    starts, failed_starts = _side_accounts(folder, manifest)
    results = Results(
        table=table,
        weights=_stacked(backtests, weights_table),
        daily=_stacked(backtests, lambda backtest: pd.DataFrame(backtest.daily)),
        curves=_stacked(backtests, lambda backtest: pd.DataFrame(backtest.curves)),
        active=_stacked(backtests, lambda backtest: pd.DataFrame(backtest.active)),
        actions=_stacked(backtests, lambda backtest: pd.DataFrame(backtest.actions)),
        responses=_stacked(backtests, _responses_table),
        missing=pd.DataFrame(missing, columns=KEYS),
        warnings=(),
        config=config,
        periods_per_year=manifest.periods_per_year,
        code=manifest.code,
        luck=_stacked(backtests, lambda backtest: pd.DataFrame([backtest.luck]).dropna(how="all")),
        starts=starts,
        failed_starts=failed_starts,
        panel=manifest.panel,
        **{name: _stated(backtests, name, config["fund"]["continuous"]) for name in STATEMENTS},
    )
    doubts = about_impact, about_growth, about_flows, about_allowances
    alerts = (*manifest.alerts, *(alert for about in doubts for alert in about(results)))
    return replace(results, alerts=alerts, warnings=(*alerts, *manifest.warnings))


def _side_accounts(folder: ResultsFolder, manifest: Manifest) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The rows of those that are stored, and what became of the others."""
    frames, failed = [], []
    for task_id in manifest.starts:
        if stored := folder.load(StoredStart, task_id):
            frames.append(pd.DataFrame(stored.statement["starts"]))
        else:
            reason = manifest.start_failures.get(task_id.fingerprint, "its file in starts/ was removed or changed")
            failed.append(f"From {task_id.window.name}, {task_id.method.replace('_', ' outside ')}: {reason}")
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return table.reindex(columns=COLUMNS), tuple(failed)


def _stated(backtests: list[StoredBacktest], name: str, continuous: bool) -> pd.DataFrame:
    """A table of the engine of shares. One account's years and lots are those of its last window."""
    if continuous and name != "trades":
        backtests = list({(each.key["method"], each.key["seed"]): each for each in backtests}.values())
    table = _stacked(backtests, lambda backtest: pd.DataFrame(backtest.statement.get(name, {})))
    table = table.reindex(columns=["method", "seed", *STATEMENTS[name], *["window"] * (not continuous)])
    return table.astype({"shares": int}) if "shares" in table and (table["shares"] % 1 == 0).all() else table


def weights_table(backtest: StoredBacktest) -> pd.DataFrame:
    """A row per decision and asset held."""
    decision, asset = np.nonzero(backtest.weights)
    names = np.array(backtest.assets, object)[asset]
    weights = backtest.weights[decision, asset]
    return pd.DataFrame({"date": backtest.decided[decision], "asset": names, "weight": weights})


def _responses_table(backtest: StoredBacktest) -> pd.DataFrame:
    return pd.DataFrame(list(backtest.responses.items()), columns=["feature", "response"])


def _table(backtests: list[StoredBacktest]) -> pd.DataFrame:
    if not backtests:
        return pd.DataFrame(columns=[*KEYS, "assets", "notes"]).astype({"assets": int})
    table = pd.DataFrame([backtest.key | backtest.metrics for backtest in backtests])
    return table.assign(notes=["; ".join(backtest.notes) for backtest in backtests]).astype({"assets": int})


def _stacked(backtests: list[StoredBacktest], part: Callable[[StoredBacktest], pd.DataFrame]) -> pd.DataFrame:
    """A part of every backtest, each behind its method, window and seed."""
    frames = []
    for backtest in backtests:
        frame = part(backtest)
        if len(frame):
            frames.append(pd.DataFrame(backtest.key, index=frame.index).join(frame))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=KEYS)
