"""A backtest in numbers."""

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.book import Journal
from indextrack.fund.simulator import Backtest


def measure(backtest: Backtest) -> dict[str, float]:
    """The columns of results.csv, which docs/results-files.md defines. Money is a fraction of initial wealth."""
    journal, broker, held = backtest.journal, backtest.broker, backtest.held_weights
    market, objective = broker.market, broker.mandate.objective
    wealth = journal.before[0]
    days = len(journal.before)
    points = market.index[0] / wealth  # of the index, per unit of money
    index_growth = 1 + market.index_returns
    active = journal.growth - index_growth
    interest_to_end = np.cumprod(broker.tape.cash_growth[:0:-1])[::-1]
    rebalances = _rebalance_fees(journal) / wealth
    retention = _retention(backtest.weights)
    figures = {
        "error": broker.error(journal, np.arange(len(market))),
        "rte": objective.mean_gap(active, days),
        "vte": objective.mean_gap(journal.after - journal.goal, days) * points,
        "vte_no_cash": objective.mean_gap(backtest.without_cash_rule.after - journal.goal, days) * points,
        "tracking_error": np.std(active, ddof=min(days - 1, 1)) * np.sqrt(market.periods_per_year),
        "tracking_difference": np.prod(journal.growth) - np.prod(index_growth),
        "wealth_error": np.abs(journal.after - journal.goal).mean() / wealth,
        "cost": journal.fees.sum() / wealth,
        "tax": journal.tax.sum() / wealth,
        "cost_min": rebalances.min(),
        "cost_mean": rebalances.mean(),
        "cost_max": rebalances.max(),
        "shares": journal.shares.sum(),
        "turnover": (journal.traded / journal.before)[1:].sum() / 2,
        "cash_flow": journal.flow.sum() / wealth,
        "cash_flow_interest": journal.flow @ interest_to_end / wealth,
        "assets": np.count_nonzero(held, axis=1).max(),
        "retention": retention.mean(),
        "retention_min": retention.min(),
        "retention_max": retention.max(),
        "max_weight": held.max(),
        "written_off": journal.written_off.sum() / wealth,
    }
    for decision in backtest.decisions:
        figures |= {name: value for name, value in decision.figures.items() if name not in figures}
    return {name: float(value) for name, value in figures.items()}


def _rebalance_fees(journal: Journal) -> Floats:
    """The first purchase is not a rebalance, unless it is the only trade."""
    fees = journal.fees[journal.traded > 0]
    return fees[1:] if len(fees) > 1 else journal.fees[:1]


def _retention(weights: Floats) -> Floats:
    """The share of each decision's names that the next one keeps."""
    if len(weights) < 2:
        return np.ones(1)
    earlier, later = weights[:-1] > 0, weights[1:] > 0
    return (earlier & later).sum(axis=1) / np.maximum(earlier.sum(axis=1), 1)
