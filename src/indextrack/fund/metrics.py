"""A backtest in numbers."""

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.costs import impact_of
from indextrack.fund.policy import GAP
from indextrack.fund.score import Scorer
from indextrack.fund.simulator import Backtest
from indextrack.market.liquidity import liquidity


def measure(backtest: Backtest) -> dict[str, float]:
    """The columns of results.csv, which docs/reference/results-files.md defines."""
    figures = _tracking(backtest) | _payments(backtest) | _portfolio(backtest) | _liquidity(backtest)
    if backtest.mandate.objective.cash_rule:
        plain = backtest.without_cash_rule
        figures |= {"shares_no_cash": plain.shares.sum(), "cost_no_cash": plain.fees.sum() / plain.before[0]}
    if backtest.wealth_if_sold is not None:
        figures |= {"wealth": backtest.journal.after[-1], "wealth_if_sold": backtest.wealth_if_sold}
    if backtest.statement:
        figures |= backtest.statement.figures
    if not np.isnan(backtest.forecasts).all():
        figures["forecast"] = np.sqrt(np.nanmean(backtest.forecasts**2))
    for decision in backtest.decisions:
        figures |= {name: value for name, value in decision.figures.items() if name not in figures}
    if GAP in figures:
        figures[GAP] = max(decision.figures.get(GAP, 0.0) for decision in backtest.decisions)
    return {name: float(value) for name, value in figures.items()}


def _tracking(backtest: Backtest) -> dict[str, float]:
    journal, plain = backtest.journal, backtest.without_cash_rule
    market, objective = backtest.market, backtest.mandate.objective
    scorer = Scorer(market, objective)
    days, rows = len(journal.before), np.arange(len(market))
    index_growth = 1 + market.index_returns
    active = journal.growth - index_growth
    lead = journal.after / journal.goal - 1
    return {
        "error": scorer.error(journal, rows),
        "score": scorer.score(journal, rows) * objective.scale(market.periods_per_year),
        "rte": objective.mean_gap(active, days),
        "vte": objective.mean_gap(lead * market.index[1:], days),
        "vte_no_cash": objective.mean_gap((plain.after / plain.goal - 1) * market.index[1:], days),
        "tracking_error": np.std(active, ddof=min(days - 1, 1)) * np.sqrt(market.periods_per_year),
        "tracking_difference": np.prod(journal.growth) - np.prod(index_growth),
        "wealth_error": np.abs(lead * market.index[1:]).mean() / market.index[0],
    }


def _payments(backtest: Backtest) -> dict[str, float]:
    """What the fund paid and traded, with money as a fraction of the wealth at the window's start."""
    journal, market, mandate = backtest.journal, backtest.market, backtest.mandate
    wealth = journal.before[0]
    first_rebalance = int(backtest.opened)
    fees = journal.fees[journal.traded > 0]
    # The first purchase is not a rebalance, unless it is the only trade.
    rebalances = (fees[first_rebalance:] if len(fees) > first_rebalance else journal.fees[:1]) / wealth
    interest_to_end = np.cumprod(mandate.fund.cash_growth(market)[:0:-1])[::-1]
    return {
        "cost": journal.fees.sum() / wealth,
        "spread": (np.abs(backtest.trades) @ mandate.costs.for_assets(market.assets).proportional).sum() / wealth,
        "impact": journal.impact.sum() / wealth,
        "tax": (journal.tax + journal.accrued).sum() / wealth,
        "cost_min": rebalances.min(),
        "cost_mean": rebalances.mean(),
        "cost_max": rebalances.max(),
        "shares": journal.shares.sum(),
        "turnover": (_turned_over(backtest) / journal.before)[first_rebalance:].sum(),
        "cash_flow": journal.flow.sum() / wealth,
        "cash_flow_interest": journal.flow @ interest_to_end / wealth,
        "written_off": journal.written_off.sum() / wealth,
    }


def _turned_over(backtest: Backtest) -> Floats:
    """Half of each day's purchases and sales. With flows, whose trades are no turnover, the lesser of the two."""
    journal = backtest.journal
    if backtest.mandate.fund.flows is None and not journal.subscribed.any():
        return journal.traded / 2
    return np.minimum(backtest.trades.clip(min=0).sum(axis=1), (-backtest.trades).clip(min=0).sum(axis=1))


def _portfolio(backtest: Backtest) -> dict[str, float]:
    held, retention = backtest.held_weights, _retention(backtest.weights)
    return {
        "assets": np.count_nonzero(held, axis=1).max(),
        "retention": retention.mean(),
        "retention_min": retention.min(),
        "retention_max": retention.max(),
        "max_weight": held.max(),
    }


def _liquidity(backtest: Backtest) -> dict[str, float]:
    market, history = backtest.market, backtest.history
    if history.volume is None:
        return {"participation": np.nan}
    usual = liquidity(history, len(history) - len(market))
    orders = np.abs(backtest.trades) * ~np.isnan(market.adjusted[:-1])  # a write-off is no order
    figures = {"participation": (orders / usual.traded_value[:-1]).max()}
    if not backtest.mandate.costs.impact:
        figures["uncharged_impact"] = impact_of(orders, usual.impact[:-1]).sum() / backtest.journal.before[0]
    return figures


def _retention(weights: Floats) -> Floats:
    """The share of each decision's names that the next one keeps."""
    if len(weights) < 2:
        return np.ones(1)
    earlier, later = weights[:-1] > 0, weights[1:] > 0
    return (earlier & later).sum(axis=1) / np.maximum(earlier.sum(axis=1), 1)
