"""What the owner of an account should read before making its orders."""

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.config.study import Study
from indextrack.fund.costs import impact_of
from indextrack.fund.orders import SizedOrders
from indextrack.market.funds import index_funds
from indextrack.market.liquidity import LARGEST_ORDER, liquidity
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.methods.adaptive.policy import Planner
from indextrack.methods.harvest import HarvestPolicy
from indextrack.study.advice.adviser import Advice, Adviser

_NOTABLE_IMPACT = 0.0005  # of the orders' value
_NOTABLE_ERROR = 0.01  # a year
_NOTABLE_SAVING = 0.001  # of the wealth


def cautions(study: Study, market: Market, adviser: Adviser, advice: Advice) -> list[str]:
    """The warnings about the holdings, the method's target, the tax and the orders' impact."""
    return [
        *_about_holdings(study, market, adviser, advice.orders),
        *_about_the_target(study, adviser, advice),
        *_about_urgency(study, adviser, advice),
        *_about_washes(study, adviser, advice.orders),
        *_about_tax(study, adviser, advice.orders),
        *_about_impact(study, market, advice.orders.shares * adviser.sizer.prices),
    ]


def _about_holdings(study: Study, market: Market, adviser: Adviser, orders: SizedOrders) -> list[str]:
    """What forces orders, and the holdings that are not treated as the others are."""

    def names(marked: Bools) -> str:
        return listed([market.assets[column] for column in np.flatnonzero(marked)])

    view, weights, limits = adviser.view, adviser.weights_before, study.mandate.limits
    warnings = [
        f"The account breaks limits.{name}={study.config['limits'][name]} with {names(holdings)}. That forces orders, "
        "whatever they cost."
        for name, holdings in limits.breaches(weights, market).items()
    ]
    if (outside := view.outside & (weights > 0)).any():
        warnings.append(
            f"Sold whatever that costs, since windows.universe leaves them out: {names(outside)}. To keep one, name it "
            "in `keep`, or let it into the universe."
        )
    if (young := view.young & (orders.shares == 0)).any():
        remedy = " Selling them might raise the cash with less tax; a lower windows.min_history allows it."
        warnings.append(
            f"Kept as they are, with under windows.min_history days of prices: {names(young)}."
            + remedy * (study.settings.cash < 0 and study.mandate.tax.is_levied)
        )
    if isinstance(view.policy, Planner) and (funds := index_funds(market) & (weights + orders.weights > 0)).any():
        warnings.append(f"Counted as index funds, since they have followed the index so closely: {names(funds)}.")
    return warnings


def _about_the_target(study: Study, adviser: Adviser, advice: Advice) -> list[str]:
    name, policy = study.methods[0], adviser.view.policy
    warnings = [f"{name} {note}." for note in (*policy.notes, advice.decision.note) if note]
    weights, error = advice.orders.weights, adviser.error
    if isinstance(policy, HarvestPolicy) and error(weights) > error(adviser.weights_before) + _NOTABLE_ERROR:
        warnings.append(
            f"{name} weighs no risk. These orders raise the expected tracking error by over "
            f"{1e4 * _NOTABLE_ERROR:g} basis points a year, and leave {weights.max():.0%} of the account in one stock; "
            "'methods=[adaptive]' weighs that against the tax."
        )
    if advice.is_cut_short:
        warnings.append(
            "A second run at these prices would list more orders, which do not pay if they are made today. Make these, "
            "and run it again on a later day."
        )
    return warnings


def _about_urgency(study: Study, adviser: Adviser, advice: Advice) -> list[str]:
    """That a short tuned urgency leaves the holdings far from the index. A stored policy's cannot be changed."""
    urgency = advice.decision.figures.get("urgency", 1)
    if urgency >= 1 or study.config["method"]["adaptive"]["urgency"] != "auto" or study.settings.policy:
        return []
    if not (adviser.sizer.portfolio.shares.any() and adviser.error(advice.orders.weights) > _NOTABLE_ERROR):
        return []
    return [
        f"{study.methods[0]} trades only what repays its cost within {urgency:g} years, which it tuned for a fund that "
        "is already near the index. If yours is not, see what method.adaptive.urgency=1 would buy."
    ]


def _about_washes(study: Study, adviser: Adviser, orders: SizedOrders) -> list[str]:
    lots = adviser.sizer.portfolio.tax_lots
    washed = lots.booked(orders.shares, orders.fees).washed if lots else {}
    if not lots or not washed:
        return []
    cases = listed([f"{asset} ({loss:,.2f})" if loss else asset for asset, loss in washed.items()], len(washed))
    cause = "A limit or the withdrawal forces that."
    if avoidable := [asset for asset in washed if lots.quote.washes_until[lots.assets.index(asset)] < np.inf]:
        cause += f" Selling all of {listed(avoidable, len(avoidable))} would wash nothing there."
    if not adviser.view.sees_lots:
        cause = f"{study.methods[0]} does not avoid wash sales; 'methods=[adaptive]' does."
    return [f"These orders wash losses, which are put off until the new shares are sold: {cases}. {cause}"]


def _about_tax(study: Study, adviser: Adviser, orders: SizedOrders) -> list[str]:
    warnings, tax = [], study.mandate.tax
    if orders.gains > adviser.gains_left:
        warnings.append(
            f"A limit or the withdrawal forces gains of {orders.gains:,.0f}, and this year's tax.gains_budget had "
            f"{adviser.gains_left:,.0f} left."
        )
    if orders.tax > 0 and not isinstance(adviser.view.policy, Planner):
        warnings.append(
            f"{study.methods[0]} does not weigh the tax against the lower tracking error; 'methods=[adaptive]' does."
        )
    if study.settings.tax_budget is not None and orders.tax > study.settings.tax_budget:
        warnings.append(
            f"The least taxed orders that were found cost more than tax_budget={study.settings.tax_budget:.12g}."
        )
    if tax.netting == "by_source" and orders.tax > orders.cash:
        warnings.append(
            f"A German bank withholds the tax of {orders.tax:,.2f} at the sale, and these orders leave only "
            f"{orders.cash:,.2f} in cash. If yours does, lower `cash` until what they leave covers the tax."
        )
    if adviser.sizer.portfolio.tax_lots:
        return warnings
    left = adviser.sizer.after(orders)
    unrealised = left.shares @ (left.average_cost - adviser.sizer.prices).clip(min=0)
    if (saving := min(tax.rate * unrealised, orders.tax)) > _NOTABLE_SAVING * adviser.sizer.wealth:
        warnings.append(
            f"Selling the holdings that are at a loss would save up to {saving:,.0f} of this tax, but you would then "
            "want to buy them back. With a lower tax_budget, `adaptive` sells them where that helps."
        )
    return warnings


def _about_impact(study: Study, market: Market, orders: Floats) -> list[str]:
    if market.volume is None:
        return []
    usual = liquidity(market, len(market) - 1)
    warnings = []
    large = [market.assets[each] for each in np.flatnonzero(np.abs(orders) > LARGEST_ORDER * usual.traded_value[0])]
    if large:
        warnings.append(
            f"The orders in {listed(large)} are above {LARGEST_ORDER:.0%} of a day's volume, where the square-root "
            "law gives only an order of magnitude; spread them over days."
        )
    uncharged = impact_of(orders, usual.impact[0]).sum()
    if not study.mandate.costs.impact and uncharged > _NOTABLE_IMPACT * np.abs(orders).sum():
        warnings.append(f"Impact is off, but these orders would lose about {uncharged:,.0f} to it; try costs=market.")
    return warnings
