"""The compiled core: many funds, stepped through their days, with the rebalancing equation solved at each trade.

After a trade the fund is worth V = V⁻ + h - fees(V) - tax(V) (Peng eq. 19), found by fixed-point iteration.
"""

from typing import Any, NamedTuple

from numba import njit

from indextrack.arrays import Bools, Floats, Ints
from indextrack.fund.costs import Fees
from indextrack.market.market import OPEN, OUT

# At a fund value of 2e10 neighbouring floats are 4e-6 apart, so the tolerance is relative.
TOLERANCE = 1e-12
MAX_ITERATIONS = 500
DONE, RUINED, DIVERGED = 0, 1, 2
BEFORE, AFTER, GOAL, FLOW, FEES, TAX, SHARES, TRADED = range(8)

# Reordering sums lets them use vector instructions. No array here holds NaN or infinity.
# Every compiled function of the package must allow it: Numba compiles `sum` once, with its first caller's flags,
# and the last digits of the results would depend on which caller that was.
_FAST = {"reassoc", "contract", "nnan", "nsz"}
# Nothing here allocates, so Numba's counting of references is off: between named steps it would double the time.
_OPTIONS: dict[str, Any] = {"cache": True, "fastmath": _FAST, "error_model": "numpy", "_nrt": False}
_compiled = njit(**_OPTIONS)
_inlined = njit(**_OPTIONS, inline="always")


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
    one_commission: bool
    """The usual case: one commission for all assets and no other fee on an order. It needs a third of the reads."""
    per_asset_fees: bool


class Book(NamedTuple):
    """The state of the funds, a row each, in money."""

    holdings: Floats
    cash: Floats
    goal: Floats
    """What the fund would be worth had it followed the index exactly (Peng's I N₀)."""
    basis: Floats
    losses: Floats
    """Realised losses not yet set against gains, by year, oldest first."""


@_inlined
def _commission(size: float, per_money: float, per_share: float, minimum: float, max_fraction: float) -> float:
    return min(max(per_share * per_money * size, minimum), max_fraction * size)


@_compiled
def _trade_fees(held: Floats, weights: Floats, value: float, per_money: Floats, fees: Fees) -> float:
    total = 0.0
    for i in range(len(weights)):
        bought = weights[i] * value - held[i]
        total += _commission(abs(bought), per_money[i], fees.per_share[i], fees.minimum[i], fees.max_fraction[i])
        on_sales = fees.sale_fraction[i] + fees.sale_per_share[i] * per_money[i]
        total += fees.proportional[i] * abs(bought) + on_sales * max(-bought, 0.0)
    return total


@_compiled
def _realised(held: Floats, basis: Floats, weights: Floats, value: float) -> tuple[float, float]:
    """The gains and the losses that the sales would realise."""
    gains, losses = 0.0, 0.0
    for i in range(len(weights)):
        result = max(held[i] - weights[i] * value, 0.0) / max(held[i], 1e-100) * (held[i] - basis[i])
        gains += max(result, 0.0)
        losses += max(-result, 0.0)
    return gains, losses


@_compiled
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


@_compiled
def _set_aside(held: Floats, status: Ints, wanted: Floats, weights: Floats, frozen: Floats) -> float:
    """Move halted holdings to `frozen`, and turn `wanted` into `weights` of the rest of the fund.

    The share of assets that are out goes to the open ones, pro rata. Returns the value frozen.
    """
    on_open, on_halted, on_out = 0.0, 0.0, 0.0
    for i in range(len(wanted)):
        frozen[i] = 0.0
        if status[i] == OPEN:
            on_open += wanted[i]
        elif status[i] == OUT:
            on_out += wanted[i]
        else:
            on_halted += wanted[i]
            frozen[i], held[i] = held[i], 0.0
    invested = min((on_open + on_out) / max(1 - on_halted, 1e-100), 1.0)
    for i in range(len(wanted)):
        weights[i] = wanted[i] / on_open * invested if status[i] == OPEN and wanted[i] > 0 else 0.0
    return frozen.sum()


@_inlined
def _fixed_fees(held: Floats, weights: Floats, fees: Fees) -> float:
    total = fees.per_rebalance
    for i in range(len(weights)):
        if held[i] > 0 or weights[i] > 0:
            total += fees.per_asset[i]
    return total


@_inlined
def _what_to_trade(held: Floats, worth: float, targets: Floats, status: Ints, due: bool, wanted: Floats) -> bool:
    """Whether to trade on a day when some assets are closed. `wanted` receives the weights to trade to."""
    holds_a_leaver = False
    for i in range(len(targets)):
        holds_a_leaver |= status[i] == OUT and held[i] > 0
        wanted[i] = targets[i] if due else held[i] / worth
    return due or holds_a_leaver


@_inlined
def _solve(
    held: Floats,
    basis: Floats,
    losses: Floats,
    weights: Floats,
    free: float,
    flow: float,
    fixed: float,
    per_money: Floats,
    fees: Fees,
    terms: Terms,
) -> tuple[int, float, float, float]:
    """The rebalancing equation for the `free` part of a fund. Returns the outcome, V, the fee and the tax."""
    per_share, minimum, max_fraction = fees.per_share[0], fees.minimum[0], fees.max_fraction[0]
    value, fee, tax = free + flow, 0.0, 0.0
    for _ in range(MAX_ITERATIONS):
        fee = fixed
        if terms.one_commission:
            for i in range(len(weights)):
                fee += _commission(abs(weights[i] * value - held[i]), per_money[i], per_share, minimum, max_fraction)
        else:
            fee += _trade_fees(held, weights, value, per_money, fees)
        if terms.tax_rate > 0:
            gains, lost = _realised(held, basis, weights, value)
            tax = terms.tax_rate * max(gains - lost - losses.sum(), 0.0)
        previous, value = value, free + flow - fee - tax
        if terms.contraction * abs(value - previous) <= TOLERANCE * free:
            return (DONE if value > 0 else RUINED), value, fee, tax
        if abs(value) > 1e100:
            break
    return DIVERGED, value, fee, tax


@_inlined
def _trade_and_grow(
    held: Floats, weights: Floats, value: float, per_money: Floats, growth: Floats
) -> tuple[float, float, float, float]:
    """In one pass, for speed. Returns money and shares traded, and the holdings' value now and at the next close."""
    traded, shares, invested, grown = 0.0, 0.0, 0.0, 0.0
    for i in range(len(weights)):
        after = weights[i] * value
        size = abs(after - held[i])
        traded += size
        shares += size * per_money[i]
        invested += after
        next_value = after * growth[i]
        held[i] = next_value
        grown += next_value
    return traded, shares, invested, grown


@_inlined
def _grow(held: Floats, growth: Floats) -> float:
    """Returns the holdings' value at the next close."""
    grown = 0.0
    for i in range(len(held)):
        held[i] *= growth[i]
        grown += held[i]
    return grown


@_inlined
def _restore_frozen(held: Floats, frozen: Floats, growth: Floats, worth: float) -> float:
    for i in range(len(held)):
        held[i] += frozen[i] * growth[i]
        worth += frozen[i] * growth[i]
    return worth


@_inlined
def _age_losses(losses: Floats) -> None:
    for year in range(len(losses) - 1):
        losses[year] = losses[year + 1]
    losses[-1] = 0.0


@_compiled
def step(
    tape: Tape,
    fees: Fees,
    terms: Terms,
    book: Book,
    targets: Floats,
    cash_rules: Floats,
    paths: Ints,
    log: Floats,
    scratch: Floats,
) -> tuple[int, int, int]:
    """Hold each fund's targets along its path of rows, which ends early at a negative one.

    log[:, fund, k] receives the trade on row paths[fund, k] and the values at the next row, before any trade.
    `scratch` has three rows as long as a fund's targets. Returns DONE, or the failure with its fund and row.
    """
    count = targets.shape[1]
    wanted, of_the_rest, frozen = scratch[0], scratch[1], scratch[2]
    for fund in range(len(targets)):
        held, basis, losses = book.holdings[fund][:count], book.basis[fund], book.losses[fund]
        cash, goal = book.cash[fund], book.goal[fund]
        worth = book.holdings[fund].sum() + cash
        for k in range(paths.shape[1] - 1):
            day, following = paths[fund, k], paths[fund, k + 1]
            if following < 0:
                break
            growth, per_money = tape.growth[following], tape.per_money[day]
            log[BEFORE, fund, k] = worth

            due = k % terms.rebalance_rows == 0
            trades, weights, free = due, targets[fund], worth
            if not tape.all_open[day]:
                trades = _what_to_trade(held, worth, weights, tape.status[day], due, wanted)
                if trades:
                    free -= _set_aside(held, tape.status[day], wanted, of_the_rest, frozen)
                    weights = of_the_rest

            if trades and free > TOLERANCE * worth:
                flow = max((goal - worth) * cash_rules[fund], -terms.max_withdrawal * free) if due else 0.0
                fixed = _fixed_fees(held, weights, fees) if terms.per_asset_fees else fees.per_rebalance
                outcome, value, fee, tax = _solve(
                    held, basis, losses, weights, free, flow, fixed, per_money, fees, terms
                )
                if outcome != DONE:
                    return outcome, fund, day
                if terms.tax_rate > 0:  # the ledger changes only once the iteration has converged
                    _book_sales(held, basis, losses, weights, value)
                traded, shares, invested, worth = _trade_and_grow(held, weights, value, per_money, growth)
                cash = value - invested
                log[FLOW, fund, k], log[FEES, fund, k], log[TAX, fund, k] = flow, fee, tax
                log[SHARES, fund, k], log[TRADED, fund, k] = shares, traded
            else:
                worth = _grow(held, growth)
            if trades and not tape.all_open[day]:
                worth = _restore_frozen(held, frozen, growth, worth)

            cash *= tape.cash_growth[following]
            goal *= tape.index_growth[following]
            worth += cash
            for _ in range(tape.new_years[following]):
                _age_losses(losses)
            log[AFTER, fund, k], log[GOAL, fund, k] = worth, goal
        book.cash[fund], book.goal[fund] = cash, goal
    return DONE, 0, 0
