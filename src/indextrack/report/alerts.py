"""What the results themselves show to be in doubt."""

import pandas as pd

from indextrack.market.liquidity import LARGEST_ORDER
from indextrack.messages import listed
from indextrack.report import rates
from indextrack.report.figures import A_YEAR
from indextrack.report.results import KEYS, Results

_NOTABLE = 0.1  # of the tracking error
_LARGE_FLOW = 0.25
_NOTABLE_REFUND = 0.1  # of all the years' taxes and refunds
_LONG_WINDOW, _LARGE_GROWTH = 1.1, 1.25  # years; and the factor by which a fund's mean value differs from its first


def about_impact(results: Results) -> list[str]:
    """Alerts of orders too large for the square-root law, and of impact that is off although it would matter."""
    table, config = results.table, results.config
    if config["costs"]["impact"] and "participation" in table:
        largest = table.groupby("method", sort=False)["participation"].max()
        cases = [f"{method} ({share:.0%})" for method, share in largest.items() if share > LARGEST_ORDER]
        if cases:
            return [
                f"The largest orders of {listed(cases)} exceed {LARGEST_ORDER:.0%} of a day's traded value. There the "
                "square-root law gives only an order of magnitude; a real fund would spread them over days."
            ]
    if "uncharged_impact" in table and results.methods:
        uncharged = rates.mean(results, "uncharged_impact")
        costly = uncharged[uncharged > _NOTABLE * rates.mean(results, "tracking_error")]
        cases = [f"{method} {10_000 * impact:.0f}" for method, impact in costly.items()]
        if cases:
            return [
                f"Market impact is off, but by the volume it would cost, in {A_YEAR}: "
                f"{listed(cases)}. costs=market or preset=fund charges it."
            ]
    return []


def about_growth(results: Results) -> list[str]:
    """An alert if a fund outgrows, in one long window, the wealth against which its costs are measured."""
    if not results.methods or results.years.max() <= _LONG_WINDOW:
        return []
    daily = results.daily
    growth = (1 + daily["fund_return"]).groupby([daily[key] for key in KEYS]).cumprod().mean()
    if 1 / _LARGE_GROWTH < growth < _LARGE_GROWTH:
        return []
    return [
        f"In this long window a fund is worth on average {growth:.1f} times its first wealth. Costs and tax, also in "
        "the score, are fractions of that first wealth, so their rates a year are off by about this factor. Yearly "
        "windows avoid that: give windows.first and fund.continuous=true instead of windows.start."
    ]


def about_flows(results: Results) -> list[str]:
    table, config = results.table, results.config
    if not config["fund"]["flows"] or "cash_flow" not in table:
        return []
    windows = table.loc[table["cash_flow"].abs() > _LARGE_FLOW, "window"].unique()
    if not len(windows):
        return []
    return [
        f"Flows change the fund's size by over {_LARGE_FLOW:.0%} in {listed(windows.tolist())}. Costs and tax are "
        "shown as fractions of the wealth at a window's start; only the score counts them per unit of the fund."
    ]


def about_allowances(results: Results) -> list[str]:
    """An alert if a year of which the account saw only some January days gives much of its refunds."""
    years = results.tax_years
    if years.empty:
        return []
    ends = results.daily.groupby("window")["date"].max()
    restarts = "window" in years
    end = years["window"].map(ends) if restarts else pd.Series(ends.max(), years.index)
    is_barely_begun = (end.dt.year == years["year"]) & (end.dt.month == 1)
    totals = years.assign(refund=(-years["tax"]).clip(lower=0) * is_barely_begun, moved=years["tax"].abs())
    totals = totals.groupby(["method", "seed"])[["refund", "moved"]].sum().groupby("method").mean()
    refunds = totals.loc[totals["refund"] > _NOTABLE_REFUND * totals["moved"], "refund"]
    if refunds.empty:
        return []
    cases = [f"{refund:,.0f} to {method}" for method, refund in refunds.items()]
    what = "Each window" if restarts else "The test"
    remedy = "fund.continuous=true counts each year once" if restarts else "Data that ends in December avoids that"
    return [
        f"{what} ends in January, yet losses are set against the whole of that new year's deduction and outside gains. "
        f"That refunds {listed(cases)}, which flatters the tax, the tax alpha and the score. {remedy}."
    ]
