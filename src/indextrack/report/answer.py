"""Whether holding the stocks was worth it for the owner of a taxed account, against buying the index fund."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indextrack.report import accounts, start_years
from indextrack.report.formatting import as_text
from indextrack.report.gap import Gap, gap_of

if TYPE_CHECKING:
    from indextrack.report.results import Results

WORTH_THE_WORK = 0.001
"""The least gain a year for which anyone should hold hundreds of stocks instead of one fund."""


@dataclass(frozen=True)
class Answer:
    """What the first screen and the terminal say of the chosen method's account.

    Attributes:
        gap: Its figures.
        decision: The fund or the stocks, and why.
        remarks: What else it takes to read the figures.
    """

    gap: Gap
    decision: str
    remarks: list[str]


def answer(results: "Results") -> Answer:
    """The answer for `results.choice`."""
    gap = gap_of(results, results.choice)
    last = start_years.at_the_end(results.starts)
    is_own = last["outside_gains"] == results.config["tax"]["outside_gains"]
    own, other = last[is_own], last[~is_own]
    remarks = [_about_holdings(results), _about_luck(gap), _about_starts(results, own, other), _about_flows(gap)]
    if (seeds := results.table.loc[results.table["method"] == results.choice, "seed"].nunique()) > 1:
        remarks.append(f"The figures are means over {seeds} seeds.")
    return Answer(gap, _decision(results, gap, own["earned"]), [remark for remark in remarks if remark])


def in_the_terminal(results: "Results") -> str:
    found = answer(results)
    lines = [f"{results.choice} against the index fund, after tax; the gap and its parts in basis points a year:"]
    parts = split_by_cause(found.gap).map(points).T.reset_index(drop=True)
    table = wealth_cells(found.gap).iloc[:, :3].join(parts)
    return "\n".join([*lines, as_text(table), found.decision, *found.remarks])


def wealth_cells(gap: Gap) -> pd.DataFrame:
    """The wealth after tax, kept and sold, as text."""
    rows = []
    for ending, suffix in (("kept", ""), ("sold", "_if_sold")):
        stocks, fund = np.round([gap.wealth[f"wealth{suffix}"], gap.wealth[f"index_fund{suffix}"]])
        rows.append([ending, _money(stocks), _money(fund), _money(stocks - fund, "+")])
    return pd.DataFrame(rows, columns=["at the end", "the stocks", "the fund", "difference"])


def split_by_cause(gap: Gap) -> pd.DataFrame:
    """The parts of the gap and their sum, as fractions a year, with the columns `kept` and `sold`."""
    columns = {"kept": [*gap.kept, sum(gap.kept)], "sold": [*gap.sold, sum(gap.sold)]}
    return pd.DataFrame(columns, ["tax", "trading costs", "luck", "the gap"])


def points(fraction: float, sign: str = "+") -> str:
    """A fraction in basis points, to one decimal."""
    return "-" if np.isnan(fraction) else f"{10_000 * fraction:{sign}z.1f}"


def _decision(results: "Results", gap: Gap, by_start: pd.Series) -> str:
    if np.isnan(gap.net):
        return (
            "There is no answer: a withdrawal was more than the index fund, or the account after its tax, could have "
            "paid. Lower the withdrawals to compare the two."
        )
    from_holdings = accounts.starts_from_holdings(results.config, results.counts_shares)
    buy = "Buy the fund; the tax on selling your holdings is counted." if from_holdings else "Buy the fund."
    stocks = f"the stocks under {results.choice}"
    worth = (
        f"{'gained' if gap.net > 0 else 'lost'} {points(abs(gap.net), '')} basis points a year on the fund "
        "in tax and costs, if both are sold at the end"
    )
    opening, least = f"{buy} Luck aside, {stocks} {worth}.", f"{10_000 * WORTH_THE_WORK:g}"
    noise = gap.tracking_error / gap.years**0.5
    if gap.net <= 0:
        return opening
    if gap.net <= WORTH_THE_WORK:
        return f"{opening} It takes more than {least} to be worth the work."
    if gap.net <= noise:
        return f"{opening} That is no more than the {points(noise, '')} that luck in tracking typically adds or takes."
    if gap.has_flows and sum(gap.sold) > 0 >= gap.wealth["wealth_if_sold"] - gap.wealth["index_fund_if_sold"]:
        return f"{opening} But that is weighted by time: your money, most of which came or went later, did no better."
    if len(by_start) > 1 and by_start.median() < WORTH_THE_WORK and not from_holdings:
        return (
            f"{buy} Holding the stocks paid from this start, but not from most. Luck aside, {stocks} {worth}; "
            f"over the start years, the plain rule's median gain is under {least}."
        )
    return f"{'Keeping' if from_holdings else 'Holding'} the stocks paid. Luck aside, {stocks} {worth}."


def _about_holdings(results: "Results") -> str:
    if not accounts.starts_from_holdings(results.config, results.counts_shares):
        return ""
    return "The fund here means selling all your holdings on the first day, paying that tax, and buying the index fund."


def _about_luck(gap: Gap) -> str:
    luck = gap.sold.luck
    if np.isnan(gap.net) or np.isnan(luck):
        return ""
    said = f"Luck in tracking {'added' if luck >= 0 else 'took'} {points(abs(luck), '')} basis points a year, after tax"
    if gap.net <= 0 < sum(gap.sold):
        said += ", which alone put the stocks ahead"
    elif sum(gap.sold) < 0 < gap.net:
        said += ", which left the stocks behind"
    return f"{said}. It can go either way, and does not count in the answer."


def _about_starts(results: "Results", own: pd.DataFrame, other: pd.DataFrame) -> str:
    """The range over the side accounts of this owner, and the median of the other's."""
    config, failed = results.config, len(results.failed_starts)
    lacking = f" Of the plain rule's accounts, {failed} failed, and are left out." if failed else ""
    if len(own) < 2:
        remedy = "" if config["fund"]["other_starts"] else " fund.other_starts=true adds the other start years."
        return f"This is one start, which proves little.{remedy}{lacking}"
    tax, earned = config["tax"], own["earned"]
    whose = "" if tax["netting"] == "running" else f" with {start_years.owner(tax['outside_gains'])}"
    said = (
        f"Over {len(own)} start years{whose}, the plain rule's tax alpha if sold ran from {points(earned.min())} to "
        f"{points(earned.max())} basis points a year, luck aside, in fractions of a share and before costs. The "
        f"median is {points(earned.median())}."
    )
    if len(other):
        said += f" With {start_years.owner(other['outside_gains'].iloc[0])} it is {points(other['earned'].median())}."
    if accounts.starts_from_holdings(config, results.counts_shares):
        said += " Those accounts start in cash, so they do not count in this answer."
    return said + lacking


def _about_flows(gap: Gap) -> str:
    if not gap.has_flows or np.isnan(gap.net):
        return ""
    return (
        "Money came or went along the way. The basis points are weighted by time, as returns are; the wealth also "
        "depends on when the money came."
    )


def _money(amount: float, sign: str = "") -> str:
    return "-" if np.isnan(amount) else f"{amount:{sign}z,.0f}"
