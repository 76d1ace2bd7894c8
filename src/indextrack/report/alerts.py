"""What the results themselves show to be in doubt."""

from typing import Any

import pandas as pd

from indextrack.market.liquidity import LARGEST_ORDER
from indextrack.messages import listed

_NOTABLE = 0.1  # of the tracking error
_LARGE_FLOW = 0.25


def about_impact(table: pd.DataFrame, config: dict[str, Any]) -> list[str]:
    """Alerts of orders too large for the square-root law, and of impact that is off although it would matter."""
    if config["costs"]["impact"] and "participation" in table:
        largest = table.groupby("method", sort=False)["participation"].max()
        cases = [f"{method} ({share:.0%})" for method, share in largest.items() if share > LARGEST_ORDER]
        if cases:
            return [
                f"The largest orders of {listed(cases)} exceed {LARGEST_ORDER:.0%} of a day's traded value. There the "
                "square-root law gives only an order of magnitude; a real fund would spread them over days."
            ]
    if "uncharged_impact" in table:
        means = table.groupby("method", sort=False)[["uncharged_impact", "tracking_error"]].mean()
        costly = means.loc[means["uncharged_impact"] > _NOTABLE * means["tracking_error"], "uncharged_impact"]
        cases = [f"{method} {10_000 * impact:.0f}" for method, impact in costly.items()]
        if cases:
            return [
                "Market impact is off, but by the volume it would cost, in basis points a window: "
                f"{listed(cases)}. costs=market or preset=fund charges it."
            ]
    return []


def about_flows(table: pd.DataFrame, config: dict[str, Any]) -> list[str]:
    if not config["fund"]["flows"] or "cash_flow" not in table:
        return []
    windows = table.loc[table["cash_flow"].abs() > _LARGE_FLOW, "window"].unique()
    if not len(windows):
        return []
    return [
        f"Flows change the fund's size by over {_LARGE_FLOW:.0%} in {listed(windows.tolist())}. Costs and tax are "
        "shown as fractions of the wealth at a window's start; only the score counts them per unit of the fund."
    ]
