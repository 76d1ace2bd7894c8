"""A backtest in numbers."""

import numpy as np

from indextrack.fund.simulator import Backtest


def measure(backtest: Backtest) -> dict[str, float]:
    """The columns of results.csv, which docs/results-files.md defines. Money is a fraction of initial wealth."""
    journal, broker = backtest.journal, backtest.broker
    market, objective, wealth, days = broker.market, broker.mandate.objective, journal.before[0], len(journal.before)
    index_growth, points = 1 + market.index_returns, market.index[0] / wealth
    active = journal.growth - index_growth
    weights = backtest.weights
    held = weights > 0
    compounding = np.cumprod(broker.tape.cash_growth[:0:-1])[::-1]
    # The first purchase is not a rebalance, unless it is the only trade.
    trade_fees = journal.fees[journal.traded > 0] / wealth
    rebalances = trade_fees[1:] if len(trade_fees) > 1 else journal.fees[:1] / wealth
    kept = (held[1:] & held[:-1]).sum(axis=1) / np.maximum(held[:-1].sum(axis=1), 1)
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
        "cash_flow_interest": journal.flow @ compounding / wealth,
        "assets": held.sum(axis=1).max(),
        "retention": kept.mean() if len(kept) else 1.0,
        "max_weight": weights.max(),
    }
    for decision in backtest.decisions:
        figures |= {name: value for name, value in decision.figures.items() if name not in figures}
    return {name: float(value) for name, value in figures.items()}
