"""The learners beside their anchors: what they gained, what they did differently, and when."""

import pandas as pd

from indextrack.report import taxes
from indextrack.report.accounts import SHARED_HOLDINGS
from indextrack.report.blocks import GREY, Block, Chart, Choice, Table, colours
from indextrack.report.formatting import figure
from indextrack.report.results import KEYS, Results
from indextrack.report.study_charts import first_seed, method_colours, rolling_root_mean_square, rolling_rows

_ROLLING_DAYS = 126


def beside_anchors(results: Results) -> list[Block]:
    if not {"kept_anchor", "anchor_score", "validation"} <= set(results.table):
        return []
    learners = results.table[results.table["method"].isin(results.methods)].dropna(subset="kept_anchor")
    rows = [_row(results, method, fits) for method, fits in learners.groupby("method", sort=False)]
    if not rows:
        return []
    note = (
        f"Scores are in {results.error_unit}, on the same test days. "
        "A learner that cannot beat its anchor on the validation days keeps the anchor."
    )
    if results.config["fund"]["continuous"]:
        note += f" No verdict can be given on whether a change is luck: {SHARED_HOLDINGS}."
    if taxes.is_taxed(results.config):
        note += " The figures leave out the tax that a learner and its anchor still owe."
    blocks: list[Block] = [Table("learners", pd.DataFrame(rows), method_colours(results)), note]
    charts: dict[str, Chart] = {}
    for method in learners.loc[learners["kept_anchor"] == 0, "method"].unique():
        charts |= _against_anchor(results, method) | _actions(results, method)
    return [*blocks, Choice("Show", charts)] if charts else blocks


def _row(results: Results, method: str, fits: pd.DataFrame) -> dict[str, str | int]:
    score = fits["score"].mean()
    anchor_score = fits["anchor_score"].mean()
    return {
        "learner": method,
        "anchor": results.config["method"][method].get("anchor", ""),
        "its score": figure(score),
        "the anchor's": figure(anchor_score),
        "change": f"{score / max(anchor_score, 1e-300) - 1:+.1%}",
        "on validation": f"{fits['validation'].mean() - 1:+.1%}",
        "fits that won": int((fits["score"] < fits["anchor_score"]).sum()),
        "that lost": int((fits["score"] > fits["anchor_score"]).sum()),
        "that kept the anchor": int(fits["kept_anchor"].sum()),
    }


def _against_anchor(results: Results, method: str) -> dict[str, Chart]:
    daily = first_seed(results.daily, method).set_index("date")
    if "anchor_return" not in daily:
        return {}
    rows = rolling_rows(results, _ROLLING_DAYS)
    ours, anchors = (
        rolling_root_mean_square(daily[column] - daily["index_return"], rows)
        for column in ("fund_return", "anchor_return")
    )
    palette = method_colours(results) | {"its anchor": GREY}
    error = {method: 100 * (ours / (anchors + 1e-300) - 1)}
    paid = {method: 10_000 * daily["paid"].cumsum(), "its anchor": 10_000 * daily["anchor_paid"].cumsum()}
    title = f"Root mean square gap in returns beside the anchor's, over the last {rows} periods"
    return {
        f"{method}: gap in returns": Chart(title, "", "%", error, palette),
        f"{method}: costs": Chart("Costs and tax so far", "", "basis points", paid, palette),
    }


def _actions(results: Results, method: str) -> dict[str, Chart]:
    """A chart for each kind of input, such as the priors; the single ones share a chart."""
    own = first_seed(results.actions, method)
    if own.empty:
        return {}
    own = own.drop(columns=KEYS).set_index("date")
    kinds: dict[str, list[str]] = {}
    for name in own:
        kind = name.partition("_")[0]
        kinds.setdefault(kind if sum(each.startswith(f"{kind}_") for each in own) > 1 else "trading", []).append(name)
    return {
        f"{method}: actions, {kind}": Chart(
            f"What {method} changed in the optimiser's inputs",
            "",
            "action; 0 is the anchor",
            {name: own[name] for name in names},
            colours(names),
        )
        for kind, names in kinds.items()
    }
