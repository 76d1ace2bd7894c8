"""A study at a glance: the terminal's overview, and the verdict that also opens the page."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from indextrack.report import figures
from indextrack.report.figures import Figure
from indextrack.report.formatting import as_text, figure, joined
from indextrack.report.significance import Significance


def overview(summary: pd.DataFrame, config: dict[str, Any]) -> str:
    """A row per method, best first, and the units."""
    shown = figures.figures(summary, config)
    if figures.is_beside_the_papers(config):
        shown["rte"] = Figure("R-TE", "a period", "{:.3e}")
        if config["objective"]["gap"] == "value":
            shown["vte"] = Figure("V-TE", "index points")
    if "score_seed_std" in summary:
        shown["score_seed_std"] = Figure("score's deviation over seeds", figures.error_unit(config))
    if "kept_anchor" in summary:
        shown["kept_anchor"] = Figure("kept anchor", "", "{:.0%}")
    if "score" in summary:  # if no method finished, there are no figures at all
        summary = summary.sort_values(
            "score_if_sold" if figures.ranks_as_sold(summary, config) else "score", kind="stable"
        )
    table = summary[["method"]].join(figures.cells(summary, shown, with_units=False))
    if summary["failed"].any():
        table["failed windows"] = summary["failed"].astype(str)
    return f"{as_text(table)}\n{figures.legend(shown)}\n{figures.about_the_score(config)}"


def choice(significance: Significance, summary: pd.DataFrame, trained: Collection[str]) -> str:
    """The cheapest method that could be best, and one of the `trained` only if no other could be.

    Without a verdict, the lowest score decides.
    """
    ranked = significance.errors
    if significance.withheld:
        return str(ranked["method"].iloc[0])
    paid = summary.set_index("method")[["cost", "tax"]].sum(axis=1)
    return str(min(ranked.loc[ranked["could_be_best"], "method"], key=lambda name: (name in trained, paid[name])))


def decision(significance: Significance, chosen: str, ranked_by: str, trained: Collection[str]) -> str:
    ranked = significance.errors
    if len(ranked) == 1:
        return f"Only {chosen} has a result."
    if significance.withheld:
        if "score_if_sold" in ranked and (if_sold := _as_if_sold(ranked)["method"].iloc[0]) != chosen:
            return f"{chosen} leads if the account is kept, and {if_sold} if it is sold, but either may be luck."
        return f"{chosen} leads, with the lowest {ranked_by}, but that may be luck."
    candidates = ranked.loc[ranked["could_be_best"], "method"]
    if len(candidates) == 1:
        return f"Choose {chosen}: no other method could be best."
    untrained = candidates[~candidates.isin(trained)]
    reason = "it paid the least in costs and tax"
    if len(untrained) == 1:
        reason = "only it needs no training"
    elif 1 < len(untrained) < len(candidates):
        reason = f"{len(untrained)} need no training, and of those {reason}"
    return f"Choose {chosen}: of the {len(candidates)} methods that could be best, {reason}."


def verdict(significance: Significance, ranked_by: str, error_unit: str, windows: int) -> str:
    """What is significant, by the model confidence set; or with no verdict, the lead that was measured."""
    best = significance.errors.iloc[0]
    others = significance.errors.iloc[1:]
    size = f"{figure(best['score'])} {error_unit}"
    if others.empty:
        return f"{best['method']} has a {ranked_by} of {size}; there is no other method to compare it with."
    opening = f"{best['method']} has the lowest {ranked_by}, {size}"
    if significance.withheld:
        second, ahead = others.iloc[0], significance.differences["windows_ahead"].iloc[0]
        return (
            f"{opening}: {figure(second['score'] - best['score'])} below {second['method']}, and lower in {ahead} of "
            f"{windows} {'windows' if windows > 1 else 'window'}. "
            f"No verdict can be given on whether that is luck: {significance.withheld}."
        )
    beaten = joined(others.loc[~others["could_be_best"], "method"])
    tied = joined(others.loc[others["could_be_best"], "method"])
    claims = []
    if beaten:
        claims.append(f"is significantly better than {beaten}")
    if tied:
        claims.append(f"cannot be told apart from {tied}")
    caveat = " With so few test windows, it may still be a lucky fit." if beaten and not significance.by_window else ""
    return f"{opening}; at {100 * significance.confidence:g}% confidence it {', but '.join(claims)}.{caveat}"


def tax_still_owed(significance: Significance, config: dict[str, Any]) -> str:
    """That the ranking of a taxed study leaves out deferred tax, and the ranking that counts it if there is one."""
    ranked = significance.errors
    if "score_if_sold" not in ranked:
        when = "at the end" if config["fund"]["continuous"] else "at each window's end"
        needed = [] if config["fund"]["continuous"] else ["fund.continuous=true"]
        needed += [] if config["objective"]["cost_weight"] else ["objective.cost_weight=1"]
        remedy = f"with {' '.join(needed)}," if needed else "in a new run,"
        return (
            f"The score leaves out the tax that is still owed {when}; "
            f"{remedy} methods are also ranked as if everything were sold."
        )
    opening = "The score leaves out the tax that is still owed. If everything is sold at the end,"
    sold = _as_if_sold(ranked)
    best = sold.iloc[0]
    scores = f"{best['method']} scores {figure(best['score_if_sold'])}"
    if len(sold) == 1:
        return f"{opening} {scores}."
    second = sold.iloc[1]
    scores += f", which is {figure(second['score_if_sold'] - best['score_if_sold'])} below {second['method']}"
    if sold["method"].tolist() == ranked["method"].tolist():
        return f"{opening} the order is the same, and {scores}."
    return f"{opening} the order changes to {', '.join(sold['method'])}; {scores}."


def if_kept(significance: Significance) -> str:
    """For a study that is ranked as if sold, the lowest score without the tax that is still owed."""
    best = significance.errors.sort_values("score", kind="stable").iloc[0]
    score = "the lowest score," if len(significance.errors) > 1 else "a score of"
    return f"If the account is kept instead, {best['method']} has {score} {figure(best['score'])}."


def _as_if_sold(ranked: pd.DataFrame) -> pd.DataFrame:
    """The ranking by `score_if_sold`. Rounding must not put a learner that kept its anchor before or behind it."""
    return ranked.sort_values("score_if_sold", kind="stable", key=lambda scores: scores.round(6))
