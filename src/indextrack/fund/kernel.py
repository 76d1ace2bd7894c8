"""The compiled core: many funds, stepped through their days, with the rebalancing equation solved at each trade.

After a trade the fund is worth V = V⁻ + h - fees(V) - tax(V) (Peng eq. 19), found by fixed-point iteration.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from indextrack.arrays import Bools, Floats, Ints
from indextrack.fund.costs import Fees
from indextrack.market.market import HALTED, OPEN, OUT

# At a fund value of 2e10 neighbouring floats are 4e-6 apart, so the tolerance is relative.
TOLERANCE = 1e-12
MAX_ITERATIONS = 500
DONE, RUINED, DIVERGED = 0, 1, 2
BEFORE, AFTER, GOAL, FLOW, FEES, TAX, SHARES, TRADED = range(8)

# Reordering sums lets them use vector instructions. No array here holds NaN or infinity.
# Every compiled function of the package must allow it: Numba compiles `sum` once, with its first caller's flags,
# and the last digits of the results would depend on which caller that was.
_FAST = {"reassoc", "contract", "nnan", "nsz"}


class Tape(NamedTuple):
    """A market without gaps. Row t holds the growth into day t and the terms of trading at its close."""

    growth: Floats
    per_money: Floats
    status: Ints
    all_open: Bools
    index_growth: Floats
    cash_growth: Floats
    new_years: Ints


class Terms(NamedTuple):
    rebalance_rows: int
    max_withdrawal: float
    tax_rate: float
    contraction: float
    """At most this share of an iteration's step remains as error."""


class Book(NamedTuple):
    """The state of the funds, a row each, in money."""

    holdings: Floats
    cash: Floats
    goal: Floats
    """What the fund would be worth had it followed the index exactly (Peng's I N₀)."""
    basis: Floats
    losses: Floats
    """Realised losses not yet set against gains, by year, oldest first."""


@njit(cache=True, fastmath=_FAST, inline="always")
def _commission(size: float, per_money: float, per_share: float, minimum: float, max_fraction: float) -> float:
    return min(max(per_share * per_money * size, minimum), max_fraction * size)


@njit(cache=True, fastmath=_FAST)
def _trade_fees(held: Floats, weights: Floats, value: float, per_money: Floats, fees: Fees) -> float:
    total = 0.0
    for i in range(len(weights)):
        bought = weights[i] * value - held[i]
        total += _commission(abs(bought), per_money[i], fees.per_share[i], fees.minimum[i], fees.max_fraction[i])
        on_sales = fees.sale_fraction[i] + fees.sale_per_share[i] * per_money[i]
        total += fees.proportional[i] * abs(bought) + on_sales * max(-bought, 0.0)
    return total


@njit(cache=True, fastmath=_FAST, error_model="numpy")
def _realised(held: Floats, basis: Floats, weights: Floats, value: float) -> tuple[float, float]:
    """The gains and the losses that the sales would realise."""
    gains, losses = 0.0, 0.0
    for i in range(len(weights)):
        result = max(held[i] - weights[i] * value, 0.0) / max(held[i], 1e-100) * (held[i] - basis[i])
        gains += max(result, 0.0)
        losses += max(-result, 0.0)
    return gains, losses


@njit(cache=True, fastmath=_FAST)
def _book_sales(held: Floats, basis: Floats, losses: Floats, weights: Floats, value: float) -> None:
    gains, lost = _realised(held, basis, weights, value)
    losses[-1] += lost
    for year in range(len(losses)):
        used = min(gains, losses[year])
        losses[year] -= used
        gains -= used
    for i in range(len(weights)):
        after = weights[i] * value
        basis[i] = basis[i] * after / held[i] if after < held[i] else basis[i] + after - held[i]


@njit(cache=True, fastmath=_FAST)
def _set_aside(held: Floats, status: Ints, wanted: Floats, weights: Floats, frozen: Floats) -> float:
    """Move halted holdings to `frozen`, and turn `wanted` into `weights` of the rest of the fund.

    The share of assets that are out goes to the open ones, pro rata. Returns the value frozen.
    """
    shares = np.zeros(3)
    for i in range(len(wanted)):
        shares[status[i]] += wanted[i]
        frozen[i] = held[i] if status[i] == HALTED else 0.0
        held[i] -= frozen[i]
    invested = min((shares[OPEN] + shares[OUT]) / max(1 - shares[HALTED], 1e-100), 1.0)
    for i in range(len(wanted)):
        weights[i] = wanted[i] / shares[OPEN] * invested if status[i] == OPEN and wanted[i] > 0 else 0.0
    return frozen.sum()


@njit(cache=True, fastmath=_FAST, error_model="numpy")
def step(
    tape: Tape, fees: Fees, terms: Terms, book: Book, targets: Floats, cash_rules: Floats, paths: Ints, log: Floats
) -> tuple[int, int, int]:
    """Hold each fund's targets along its path of rows, which ends early at a negative one.

    log[:, fund, k] receives the trade on row paths[fund, k] and the values at the next row, before any trade.
    Returns DONE, or the failure with its fund and row.
    """
    count = targets.shape[1]
    wanted, scaled, frozen = np.empty(count), np.empty(count), np.empty(count)
    # The usual case, one commission for all assets and nothing else, needs a third of the reads.
    rates = fees.per_share[0], fees.minimum[0], fees.max_fraction[0]
    usual = np.ptp(fees.per_share) + np.ptp(fees.minimum) + np.ptp(fees.max_fraction) == 0
    usual &= not (fees.proportional.any() or fees.sale_fraction.any() or fees.sale_per_share.any())
    per_asset = fees.per_asset.any()
    for fund in range(len(targets)):
        held, basis, losses = book.holdings[fund], book.basis[fund], book.losses[fund]
        cash, goal = book.cash[fund], book.goal[fund]
        worth = held.sum() + cash
        for k in range(paths.shape[1] - 1):
            day, following = paths[fund, k], paths[fund, k + 1]
            if following < 0:
                break
            growth, per_money = tape.growth[following], tape.per_money[day]
            trades = due = k % terms.rebalance_rows == 0
            weights, free = targets[fund], worth
            if not tape.all_open[day]:
                status = tape.status[day]
                for i in range(count):
                    trades |= status[i] == OUT and held[i] > 0
                    wanted[i] = weights[i] if due else held[i] / worth
                if trades:
                    free -= _set_aside(held, status, wanted, scaled, frozen)
                    weights = scaled

            log[BEFORE, fund, k] = worth
            worth = 0.0
            if trades and free > TOLERANCE * log[BEFORE, fund, k]:
                flow = max((goal - log[BEFORE, fund, k]) * cash_rules[fund], -terms.max_withdrawal * free) * due
                fixed = fees.per_rebalance
                if per_asset:
                    for i in range(count):
                        fixed += fees.per_asset[i] * (held[i] > 0 or weights[i] > 0)
                value, fee, tax, converged = free + flow, 0.0, 0.0, False
                for _ in range(MAX_ITERATIONS):
                    fee = fixed if usual else fixed + _trade_fees(held, weights, value, per_money, fees)
                    for i in range(count * usual):
                        fee += _commission(
                            abs(weights[i] * value - held[i]), per_money[i], rates[0], rates[1], rates[2]
                        )
                    if terms.tax_rate > 0:
                        gains, lost = _realised(held, basis, weights, value)
                        tax = terms.tax_rate * max(gains - lost - losses.sum(), 0.0)
                    previous, value = value, free + flow - fee - tax
                    converged = terms.contraction * abs(value - previous) <= TOLERANCE * free
                    if converged or abs(value) > 1e100:
                        break
                if not converged or value <= 0:
                    return (RUINED if converged else DIVERGED), fund, day
                if terms.tax_rate > 0:  # the ledger changes only once the iteration has converged
                    _book_sales(held, basis, losses, weights, value)

                traded, shares, invested = 0.0, 0.0, 0.0
                for i in range(count):
                    after = weights[i] * value
                    size = abs(after - held[i])
                    traded += size
                    shares += size * per_money[i]
                    invested += after
                    held[i] = grown = after * growth[i]
                    worth += grown
                cash = value - invested
                log[FLOW, fund, k], log[FEES, fund, k], log[TAX, fund, k] = flow, fee, tax
                log[SHARES, fund, k], log[TRADED, fund, k] = shares, traded
            else:
                for i in range(count):
                    held[i] *= growth[i]
                    worth += held[i]
            if trades and not tape.all_open[day]:
                for i in range(count):
                    held[i] += frozen[i] * growth[i]
                    worth += frozen[i] * growth[i]

            cash *= tape.cash_growth[following]
            goal *= tape.index_growth[following]
            worth += cash
            for _ in range(tape.new_years[following]):
                for year in range(len(losses)):
                    losses[year] = losses[year + 1] if year + 1 < len(losses) else 0.0
            log[AFTER, fund, k], log[GOAL, fund, k] = worth, goal
        book.cash[fund], book.goal[fund] = cash, goal
    return DONE, 0, 0
