"""report.html: what a study found, most important first."""

import pandas as pd
import yaml

from indextrack.report import study_charts as charts
from indextrack.report import tables
from indextrack.report.blocks import Block, Choice, Listing, Page, Table
from indextrack.report.results import Results

_SHOWN_SETTINGS = (
    "data",
    "methods",
    "windows",
    "objective",
    "costs",
    "tax",
    "fund",
    "limits",
    "resample",
    "seed",
    "seeds",
)


def study_page(results: Results) -> Page:
    closing: dict[str, list[Block]] = {
        "Warnings": _warnings(results),
        "Settings": [Listing("Every setting of this study", _settings(results))],
    }
    if not results.methods:
        return Page("Index tracking study", "", "No method finished all its windows.", closing)
    taxed, curves = results.config["tax"]["rate"], charts.learning_curves(results)
    holders = [
        method for method in results.significance.errors["method"] if method in set(results.weights["method"].unique())
    ]
    weights = {method: charts.weights_over_time(results, method) for method in holders}
    yearly = {title: tables.yearly_text(results, name) for name, title in tables.YEARLY_TITLES.items()}
    sections: dict[str, list[Block]] = {
        "Ranking": _ranking(results),
        "Year by year": [Choice("Show", yearly), charts.error_by_year(results)],
        "Fund against index": [charts.fund_against_index(results), charts.lead_over_index(results)],
        "Rolling error": [charts.rolling_error(results)],
        "Costs and tax": [
            charts.paid_by_year(results, "cost", "Fees, with each window's first purchase"),
            charts.paid_by_year(results, "tax", "Tax on gains") if taxed else "No tax was charged.",
        ],
        "Weights": [Choice("Method", weights)] if weights else [],
        "Learning curves": [Choice("Curve", curves)] if curves else [],
        "Learners and anchors": _learners(results),
    }
    return Page("Index tracking study", _subtitle(results), verdict(results), sections | closing)


def verdict(results: Results) -> str:
    """One sentence on what is significant, by the model confidence set."""
    errors, confidence = results.significance.errors, results.significance.confidence
    best, others = errors.iloc[0], errors.iloc[1:]
    size = f"{tables.figure(best['error'] * results.error_scale)} {results.error_unit}"
    if others.empty:
        return f"{best['method']} has an error of {size}; there is no other method to compare it with."
    opening = f"{best['method']} has the lowest error, {size}"
    if pd.isna(best["high"]):
        return f"{opening}, but the test is too short to tell that from luck."
    tied, beaten = (_joined(others.loc[others["could_be_best"] == kept, "method"]) for kept in (True, False))
    claims = [f"is significantly better than {beaten}"] * bool(beaten) + [f"cannot be told apart from {tied}"] * bool(
        tied
    )
    return f"{opening}; at {100 * confidence:g}% confidence it {', but '.join(claims)}."


def _joined(names: pd.Series) -> str:
    return " and ".join(", ".join(names).rsplit(", ", 1))


def _subtitle(results: Results) -> str:
    days, config = results.daily["date"], results.config
    wealth, windows = config["fund"]["wealth"], results.table["window"].nunique()
    span = f"{windows} test window{'s' * (windows > 1)} from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
    warned = " Read the warnings about the data below." * bool(results.warnings)
    return f"{span}, each starting with {wealth:,.0f} in cash.{warned}"


def _ranking(results: Results) -> list[Block]:
    found, objective = results.significance, results.config["objective"]
    gap = f"{'shortfall' if objective['one_sided'] else 'gap'} in {objective['gap']}"
    mean = "root mean square" if objective["q"] == 2 else f"power mean (q = {objective['q']:g})"
    blocks: list[Block] = [
        tables.ranking(results),
        f"The error is the {mean} of the {gap} to the index after fees, averaged over the windows. "
        "A method could be best if the model confidence set keeps it. "
        + (
            "The intervals come from resampling whole windows."
            if found.by_window
            else f"With so few windows, the intervals come from resampling blocks of about {found.block:.0f} periods: "
            "they cover luck in the market's days, and not a lucky fit."
        ),
    ]
    if failed := [name for name in dict.fromkeys(results.config["methods"]) if name not in results.methods]:
        blocks.append(f"Not ranked, because some windows failed: {', '.join(failed)}.")
    if len(found.differences):
        blocks += ["Each pair on its own, with no allowance for the number of pairs:", tables.differences(results)]
    return blocks


def _learners(results: Results) -> list[Block]:
    if not {"kept_anchor", "anchor_error", "validation"} <= set(results.table):
        return []
    learners = results.table[results.table["method"].isin(results.methods)].dropna(subset="kept_anchor")
    rows = [
        {
            "learner": method,
            "anchor": results.config["method"][method].get("anchor", ""),
            "its error": tables.figure(own["error"].mean() * results.error_scale),
            "the anchor's": tables.figure(own["anchor_error"].mean() * results.error_scale),
            "change": f"{own['error'].mean() / max(own['anchor_error'].mean(), 1e-300) - 1:+.1%}",
            "on validation": f"{own['validation'].mean() - 1:+.1%}",
            "fits that won": int((own["error"] < own["anchor_error"]).sum()),
            "that lost": int((own["error"] > own["anchor_error"]).sum()),
            "that kept the anchor": int(own["kept_anchor"].sum()),
        }
        for method, own in learners.groupby("method", sort=False)
    ]
    note = f"Errors are in {results.error_unit}, on the same test days. A learner that cannot beat its anchor on the "
    note += "validation days keeps the anchor."
    return [Table("learners", pd.DataFrame(rows), charts.method_colours(results)), note] if rows else []


def _warnings(results: Results) -> list[Block]:
    noted = results.table[results.table["notes"] != ""]
    lists = {
        "Failed windows": [f"{m}, window {w}, seed {s}" for m, w, s in results.missing.to_numpy()],
        "About the data": list(results.warnings),
        "Notes from the methods": [f"{row.method}, {row.window}: {row.notes}" for row in noted.itertuples()],
    }
    shown: list[Block] = [
        Listing(f"{title} ({len(lines)})", "\n".join(lines), folded=title.startswith("Notes"))
        for title, lines in lists.items()
        if lines
    ]
    return shown or ["There are none."]


def _settings(results: Results) -> str:
    config = results.config
    shown = {key: config[key] for key in _SHOWN_SETTINGS} | {
        "method": {m: config["method"][m] for m in config["methods"]}
    }
    return yaml.safe_dump(shown | {"code": results.code}, sort_keys=False, allow_unicode=True)
