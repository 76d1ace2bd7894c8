"""What one account for all the years adds to a report: the tax that it still owes, and the luck of its path."""

from typing import Any

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.fund.score import cost_term

SHARED_HOLDINGS = (
    "the windows of one account share their holdings, so one lucky purchase can keep a method ahead for years"
)
"""Why a continuous fund gets no verdict."""
SEE_THE_LUCK = (
    "To see how much is luck, open the account on other days, and compare the methods within each run. "
    "Add this to the same command"
)
"""What leads up to `other_openings`."""
_OPENINGS = 3


def starts_from_holdings(config: dict[str, Any], counts_shares: bool) -> bool:
    """Whether the account began as the user's own, and its index fund with the sale of that."""
    return counts_shares and config["holdings"] is not None


def closing_charge(last: pd.Series, daily: pd.DataFrame, objective: Objective, periods_per_year: int) -> float:
    """What the costs and tax of selling everything at the last close would add to the last window's score.

    They count as any payment in that window does: as a fraction of its first wealth, which flows have since scaled.

    Args:
        last: The account's last row of results.csv.
        daily: The days of the same method and seed, in order.
        objective: What the score measures.
        periods_per_year: The rows of data in a year.
    """
    days, earlier = daily[daily["window"] == last["window"]], daily[daily["window"] != last["window"]]
    index_level = days["index_level"].iloc[0] / (1 + days["index_return"].iloc[0])
    if "stake" in days:  # the engine of shares states it, since its level is before tax
        stake = days["stake"].iloc[-1]
    else:
        # The fund's level is the price of one of its units, which subscriptions do not move.
        opening_price = earlier["fund_level"].iloc[-1] if len(earlier) else index_level
        stake = last["wealth"] * opening_price / days["fund_level"].iloc[-1]
    paid = (last["wealth"] - last["wealth_if_sold"]) / stake / len(days)
    return float(cost_term(objective, paid, periods_per_year, index_level) * objective.scale(periods_per_year))


def other_openings(daily: pd.DataFrame, config: dict[str, Any], periods_per_year: int) -> str:
    """The arguments that open the same account on other days, which shows the luck of its path."""
    years = sorted(daily["window"].unique())
    if len(years) >= _OPENINGS:
        openings = f"windows.first={','.join(map(str, years[:_OPENINGS]))}"
    else:
        days = daily["date"].drop_duplicates().sort_values().dt.strftime("%Y-%m-%d").tolist()
        step = max(min(periods_per_year // 12, len(days) // (2 * _OPENINGS)), 1)  # a month, in a window long enough
        openings = f"windows.start={','.join(days[::step][:_OPENINGS])}"
        if not config["windows"]["start"]:
            openings += f" windows.end={days[-1]}"
    return f"-m {openings} out=openings"
