"""report.html: what a study found, most important first."""

import yaml

from indextrack.report import account_page, accounts, agents, figures, learners, positions, rates, tables, taxes
from indextrack.report import study_charts as charts
from indextrack.report.answer import answer
from indextrack.report.blocks import Block, Choice, Lead, Listing, Page, Table
from indextrack.report.results import Results, decision, findings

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
    taxed = taxes.is_taxed(results.config)
    curves = charts.learning_curves(results)
    ranked = results.significance.errors["method"]
    with_weights = set(results.weights["method"].unique())
    weights = {method: charts.weights_over_time(results, method) for method in ranked if method in with_weights}
    trades = {method: charts.trades(results, method) for method in weights}
    sections: dict[str, list[Block]] = {
        "Ranking": _ranking(results),
        "Year by year": [Choice("Show", tables.year_by_year(results)), charts.error_by_year(results)],
        "Fund against index": [
            charts.fund_against_index(results),
            charts.lead_over_index(results),
        ],
        "Tracking error": [charts.rolling_error(results), *positions.forecasts(results)],
        "Costs and tax": [
            charts.paid_by_year(results, "cost", "Costs of trading, with first purchases"),
            charts.cumulative_cost(results),
            charts.paid_by_year(results, "tax", "Tax") if taxed else "No tax was charged.",
            *_final_wealth(results),
            *([taxes.terms(results.config, results.counts_shares)] if taxed else []),
        ],
        "Weights": [Choice("Method", weights), Choice("Method", trades)] if weights else [],
        "Active positions": positions.active_positions(results),
        "Tuned settings": positions.tuned_settings(results),
        "What the agents learned": agents.what_they_learned(results),
        "Learning curves": [Choice("Curve", curves)] if curves else [],
        "Learners and anchors": learners.beside_anchors(results),
    }
    lead, said = _lead(results), findings(results)
    if results.is_a_taxed_account:  # whether to hold the stocks at all comes before the method
        sections["Ranking"] = [" ".join([lead.decision, *said]), *sections["Ranking"], lead.chart]
        found = answer(results)
        lead, said = account_page.lead(results, found), found.remarks
        sections = account_page.sections(results, found) | sections
    return Page("Index tracking study", _subtitle(results), "\n".join(said), sections | closing, results.alerts, lead)


def _lead(results: Results) -> Lead:
    chosen = rates.summary(results).set_index("method").loc[results.choice]
    shown = figures.figures(results.summary, results.config)
    leading = [column for column in ("score", "tracking_error", "cost", "tax", "turnover") if column in shown]
    return Lead(
        decision(results),
        {shown[column].title: shown[column].text(chosen[column]) for column in leading},
        charts.error_against_cost(results),
    )


def _about_drift(results: Results) -> list[Block]:
    if not results.drift:
        return []
    return [
        f"Before costs and tax, even the closest tracker {'gains' if results.drift > 0 else 'loses'} "
        f"{10_000 * abs(results.drift):.0f} basis points a year on the index. Such a drift comes from the data, as "
        "when stocks earn dividends that the index lacks, or are only those that survived; it is not skill. The "
        "tracking difference includes it, and the tracking error does not."
    ]


def _subtitle(results: Results) -> str:
    days = results.daily["date"]
    windows = results.table["window"].nunique()
    noun = "windows" if windows > 1 else "window"
    fund = results.config["fund"]
    account = "for one account that starts" if fund["continuous"] else "each starting"
    opening = f"with {fund['wealth']:,.0f} {'in stocks' if fund['in_kind'] else 'in cash'}"
    if accounts.starts_from_holdings(results.config, results.counts_shares):
        opening = (
            f"from your holdings, worth {fund['wealth']:,.0f}. Its yardstick is to sell them all on the first day, "
            "pay any tax, and buy the index fund"
        )
    text = f"{windows} test {noun} from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}, {account} {opening}."
    if results.warnings:
        text += " Read the warnings about the data below."
    return text


def _ranking(results: Results) -> list[Block]:
    blocks: list[Block] = [tables.ranking(results), _ranking_note(results), *_about_drift(results)]
    failed = [name for name in dict.fromkeys(results.config["methods"]) if name not in results.methods]
    if failed:
        blocks.append(f"Not ranked, because some windows failed: {', '.join(failed)}.")
    if len(results.significance.differences):
        how = (
            "as measured" if results.significance.withheld else "on its own, with no allowance for the number of pairs"
        )
        blocks += [f"Each pair {how}:", tables.differences(results)]
        if results.config["fund"]["continuous"]:
            openings = accounts.other_openings(results.daily, results.config, results.periods_per_year)
            blocks.append(Listing(accounts.SEE_THE_LUCK, openings, folded=False))
    return blocks


def _ranking_note(results: Results) -> str:
    significance, fund = results.significance, results.config["fund"]
    said = [figures.about_the_score(results.config)]
    if "score_if_sold" in significance.errors:
        said.append("The score if sold also counts the costs and tax of selling everything at the last close.")
    after = "costs and tax" if taxes.is_taxed(results.config) and not results.counts_shares else "costs"
    said.append(
        "The tracking error is the standard deviation of the gap in returns, and the tracking difference is the "
        f"fund's return less the index's; both are after {after}. All are means over the windows"
        f"{', but the tracking difference compounds through them' * fund['continuous']}."
    )
    if not fund["continuous"] and not fund["in_kind"]:
        said.append("Each window starts in cash, so the costs include a first purchase in each.")
    figures_said = " ".join(said)
    if significance.withheld:
        return f"{figures_said} No verdict can be given, and no method counts as beaten: {significance.withheld}."
    if significance.by_window:
        intervals = "The intervals come from comparing whole windows."
    else:
        intervals = (
            f"With so few windows, the intervals come from comparing blocks of about {significance.block} "
            "periods: they cover luck in the market's days, and not a lucky fit."
        )
    return f"{figures_said} A method could be best if the model confidence set keeps it. {intervals}"


def _final_wealth(results: Results) -> list[Block]:
    if not taxes.is_taxed(results.config) or results.final_wealth.empty:
        return []
    table = Table("wealth", taxes.wealth_cells(results.final_wealth), charts.method_colours(results))
    return [table, "Tax that is deferred is still owed: selling everything at the last close pays it, and the costs."]


def _warnings(results: Results) -> list[Block]:
    failures = [f"{method}, window {window}, seed {seed}" for method, window, seed in results.missing.to_numpy()]
    noted = results.table[results.table["notes"] != ""]
    notes = [f"{row.method}, {row.window}: {row.notes}" for row in noted.itertuples()]
    blocks: list[Block] = []
    if failures:
        blocks.append(_listing("Failed windows", failures, folded=False))
    if results.warnings:
        blocks.append(_listing("About the data", list(results.warnings), folded=False))
    if notes:
        blocks.append(_listing("Notes from the methods", notes, folded=True))
    return blocks or ["There are none."]


def _listing(title: str, lines: list[str], folded: bool) -> Listing:
    return Listing(f"{title} ({len(lines)})", "\n".join(lines), folded)


def _settings(results: Results) -> str:
    config = results.config
    shown = {key: config[key] for key in _SHOWN_SETTINGS}
    shown["method"] = {name: config["method"][name] for name in config["methods"]}
    shown["code"] = results.code
    return yaml.safe_dump(shown, sort_keys=False, allow_unicode=True)
