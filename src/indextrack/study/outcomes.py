"""The parts of a backtest that are stored beside its row of results: its notes, its days and its positions."""

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.fund.simulator import Backtest
from indextrack.market.market import OUT
from indextrack.messages import listed


def dated_notes(backtest: Backtest) -> list[str]:
    """Each note of the decisions once, with the days on which it was made."""
    days_by_note: dict[str, list[str]] = {}
    for day, decision in zip(backtest.days, backtest.decisions, strict=True):
        if decision.note:
            days_by_note.setdefault(decision.note, []).append(str(backtest.market.dates[day]))
    return [f"{note} ({', '.join(days)})" for note, days in days_by_note.items()]


def about_write_offs(backtest: Backtest) -> list[str]:
    test = backtest.market
    if test.status is None:
        return []
    was_held = (backtest.trades < 0) | (backtest.traded_to > 0)  # a worthless rest may wait a day for its sale
    sold_unpriced = was_held & (test.status[:-1] == OUT) & np.isnan(test.adjusted[:-1])
    cases = [f"{test.assets[asset]} on {test.dates[day]}" for day, asset in np.argwhere(sold_unpriced)]
    if not cases:
        return []
    assumed = backtest.mandate.fund.delist_return
    return [f"sold without a price, at the assumed fund.delist_return={assumed:g}: {listed(cases)}"]


def active(backtest: Backtest) -> dict[str, np.ndarray]:
    """The last decision beside the policy's estimate of the index, if it gives one."""
    test, decision = backtest.market, backtest.decisions[-1]
    if decision.index_weights is None:
        return {}
    known = len(decision.weights)
    return {
        "date": np.full(known, test.dates[backtest.days[-1]]),
        "asset": np.array(test.assets[:known]),
        "sector": np.full(known, "") if test.sectors is None else test.sectors[:known],
        "weight": decision.weights,
        "index_weight": np.asarray(decision.index_weights, float),
    }


def actions(backtest: Backtest) -> dict[str, np.ndarray]:
    taken = [decision.action for decision in backtest.decisions]
    if not all(taken):
        return {}
    by_name = {name: np.array([action[name] for action in taken]) for name in taken[0]}
    return {"date": backtest.market.dates[backtest.days], **by_name}


def daily(backtest: Backtest) -> dict[str, Floats | Dates]:
    test, journal = backtest.market, backtest.journal
    wealth = journal.before[0]
    return {
        "date": test.dates[1:],
        "fund_return": journal.growth - 1,
        "index_return": test.index_returns,
        "fund_level": journal.after / journal.goal * test.index[1:],
        "index_level": test.index[1:],
        "cost": journal.fees / wealth,
        "impact": journal.impact / wealth,
        "tax": journal.tax / wealth,
        "paid": journal.paid,
        "cash_flow": journal.flow / wealth,
        "wealth": journal.after,
        "forecast": backtest.forecasts,
        **({"stake": journal.stake} if backtest.statement else {}),
    }
