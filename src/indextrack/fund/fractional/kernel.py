"""The compiled core: many funds, stepped through their days, with the rebalancing equation solved at each trade.

After a trade the fund is worth V = V⁻ + h - fees(V) - impact(V) - tax(V) (after Peng eq. 19), found by iteration.
"""

from math import sqrt
from typing import NamedTuple

from indextrack.arrays import Bools, Floats, Ints
from indextrack.compiling import KERNEL, compiled, entry, inlined
from indextrack.fund.costs import Fees
from indextrack.fund.fractional.book import Book
from indextrack.fund.market_arrays import MarketArrays
from indextrack.fund.spreading import Caps, Scratch, cap_weights, set_aside
from indextrack.market.market import OUT

# At a fund value of 2e10 neighbouring floats are 4e-6 apart, so the tolerance is relative.
TOLERANCE = 1e-12
MAX_ITERATIONS = 500
DONE, RUINED, DIVERGED, OVERDRAWN = range(4)
BEFORE, AFTER, GOAL, FLOW, FEES, IMPACT, TAX, SHARES, TRADED, WRITTEN_OFF, SUBSCRIBED = range(11)
TRADES, TRADED_TO = range(2)


class Terms(NamedTuple):
    """The mandate's terms as plain numbers, with periods in rows, and what its fees let the kernel skip."""

    cash_rule_rows: int
    in_kind: bool
    delist_return: float
    max_withdrawal: float
    tax_rate: float
    contraction: float
    """At most this share of an iteration's step remains as error."""
    one_commission: bool
    """The usual case: one commission for all assets and no other fee on an order. It needs a third of the reads."""
    per_asset_fees: bool


class Position(NamedTuple):
    """One fund's holdings, cost basis and carried losses before a trade, in money."""

    held: Floats
    basis: Floats
    losses: Floats
    asset_fees: float
    """The fixed fees of all that is held or targeted. Whether a cap leaves room for a target depends on V."""


class Solution(NamedTuple):
    """The rebalancing equation's solution for one fund on one day, in money; `fee` includes `impact`."""

    outcome: int
    value: float
    """V: what the part of the fund that is not frozen is worth after the trade."""
    fee: float
    impact: float
    tax: float


@inlined
def _commission(size: float, per_money: float, per_share: float, minimum: float, max_fraction: float) -> float:
    return min(max(per_share * per_money * size, minimum), max_fraction * size)


@compiled
def _trade_fees(held: Floats, weights: Floats, value: float, per_money: Floats, fees: Fees) -> float:
    total = 0.0
    for i in range(len(weights)):
        bought = weights[i] * value - held[i]
        total += _commission(abs(bought), per_money[i], fees.per_share[i], fees.minimum[i], fees.max_fraction[i])
        sold = max(-bought, 0.0)
        total += fees.proportional[i] * abs(bought) + fees.sale_fraction[i] * sold
        total += fees.purchase_fraction[i] * max(bought, 0.0)
        total += min(fees.sale_per_share[i] * per_money[i] * sold, fees.sale_per_share_cap[i])
    return total


@compiled
def _impact(held: Floats, weights: Floats, value: float, coefficients: Floats) -> tuple[float, float]:
    """The orders' impact, and its slope in `value`."""
    total, slope = 0.0, 0.0
    for i in range(len(weights)):
        bought = weights[i] * value - held[i]
        rate = coefficients[i] * sqrt(abs(bought))
        total += rate * abs(bought)
        slope += rate * (weights[i] if bought > 0 else -weights[i])
    return total, 1.5 * slope


@compiled
def _realised(held: Floats, basis: Floats, weights: Floats, value: float) -> tuple[float, float]:
    """The gains and the losses that the sales would realise."""
    gains, losses = 0.0, 0.0
    for i in range(len(weights)):
        result = max(held[i] - weights[i] * value, 0.0) / max(held[i], 1e-100) * (held[i] - basis[i])
        gains += max(result, 0.0)
        losses += max(-result, 0.0)
    return gains, losses


@compiled
def _book_sales(held: Floats, basis: Floats, losses: Floats, weights: Floats, value: float) -> None:
    gains, lost = _realised(held, basis, weights, value)
    losses[-1] += lost
    for year in range(len(losses)):
        gains += max(-losses[year], 0.0)
        losses[year] = max(losses[year], 0.0)
    for year in range(len(losses)):
        used = min(gains, losses[year])
        losses[year] -= used
        gains -= used
    for i in range(len(weights)):
        after = weights[i] * value
        basis[i] = basis[i] * after / held[i] if after < held[i] else basis[i] + after - held[i]


@compiled
def _holds_a_leaver(held: Floats, status: Ints) -> bool:
    found = False
    for i in range(len(held)):
        found |= status[i] == OUT and held[i] > 0
    return found


@compiled
def _write_off(held: Floats, status: Ints, priced: Bools, claims: Floats, advances: Floats, assumed: float) -> float:
    """Mark the leavers that have no price to their `assumed` return. Returns their value at their last price."""
    total = 0.0
    for i in range(len(held)):
        if status[i] == OUT and held[i] > 0 and not priced[i]:
            total += held[i]
            claims[i] += held[i]
            held[i] *= max(1 + assumed, 1e-12)  # what is left is still sold, which realises the loss
            advances[i] += held[i]
    return total


@compiled
def _settle_claims(claims: Floats, advances: Floats, growth: Floats, priced: Bools, fund_growth: float) -> float:
    """What the fund gets, or owes, for written-off stocks that trade again."""
    total = 0.0
    for i in range(len(claims)):
        advances[i] *= fund_growth
        if claims[i] > 0 and priced[i]:
            total += claims[i] * growth[i] - advances[i]
            claims[i], advances[i] = 0.0, 0.0
    return total


@inlined
def _per_asset_fees(held: Floats, weights: Floats, fees: Fees) -> float:
    total = 0.0
    for i in range(len(weights)):
        if held[i] > 0 or weights[i] > 0:
            total += fees.per_asset[i]
    return total


@compiled
def _solve(
    fund: Position, weights: Floats, money: float, arrays: MarketArrays, day: int, fees: Fees, terms: Terms
) -> Solution:
    """The rebalancing equation, where `money` is the free part of a fund with the day's flow.

    Impact is steep, so it takes Newton's step; fees and tax take the plain one.
    """
    held, per_money = fund.held, arrays.per_money[day]
    per_share, minimum, max_fraction = fees.per_share[0], fees.minimum[0], fees.max_fraction[0]
    fixed = fees.per_rebalance + fund.asset_fees
    value, fee, impact, slope, tax = money, 0.0, 0.0, 0.0, 0.0
    for _ in range(MAX_ITERATIONS):
        fee = fixed
        if terms.one_commission:
            for i in range(len(weights)):
                fee += _commission(abs(weights[i] * value - held[i]), per_money[i], per_share, minimum, max_fraction)
        else:
            fee += _trade_fees(held, weights, value, per_money, fees)
        if arrays.steepest_impact[day] > 0:
            impact, slope = _impact(held, weights, value, arrays.impact[day])
        if terms.tax_rate > 0:
            gains, lost = _realised(held, fund.basis, weights, value)
            tax = terms.tax_rate * max(gains - lost - fund.losses.sum(), 0.0)
        if slope <= -1:
            break
        change = (money - value - fee - impact - tax) / (1 + slope)
        value += change
        # Over a change d, impact leaves its tangent by at most its coefficient times d^1.5.
        remaining = (terms.contraction + arrays.steepest_impact[day] * sqrt(abs(change))) * abs(change)
        if remaining <= TOLERANCE * money:
            impact = max(impact + slope * change, 0.0)
            return Solution(DONE if value > 0 else RUINED, value, fee + impact, impact, tax)
        if abs(value) > 1e100:
            break
    return Solution(DIVERGED, value, fee, impact, tax)


@compiled
def _solve_within_caps(
    fund: Position, money: float, arrays: MarketArrays, day: int, fees: Fees, terms: Terms, caps: Caps, scratch: Scratch
) -> Solution:
    """Solve the equation within the caps. Beside frozen holdings their room depends on V, so both iterate."""
    value = money
    for _ in range(MAX_ITERATIONS):
        cap_weights(caps, scratch, value)
        trade = _solve(fund, scratch.weights, money, arrays, day, fees, terms)
        if trade.outcome != DONE or abs(trade.value - value) <= 10 * TOLERANCE * money:
            return trade
        value = trade.value
    return Solution(DIVERGED, value, 0.0, 0.0, 0.0)


@inlined
def _trade_and_grow(
    held: Floats, weights: Floats, value: float, per_money: Floats, growth: Floats
) -> tuple[float, float, float, float]:
    """Trade and grow in one pass. Returns money and shares traded, and the value held now and at the next close."""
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


@inlined
def _grow(held: Floats, growth: Floats) -> float:
    """Move the holdings to the next close, and return their value there."""
    grown = 0.0
    for i in range(len(held)):
        held[i] *= growth[i]
        grown += held[i]
    return grown


@inlined
def _restore_frozen(held: Floats, frozen: Floats, growth: Floats, worth: float) -> float:
    for i in range(len(held)):
        held[i] += frozen[i] * growth[i]
        worth += frozen[i] * growth[i]
    return worth


@compiled
def _record_trade(
    trades: Floats, traded_to: Floats, held: Floats, weights: Floats, value: float, in_kind: bool
) -> None:
    for i in range(len(held)):
        traded_to[i] = weights[i] * value
        trades[i] = 0.0 if in_kind else traded_to[i] - held[i]


@compiled
def _add(total: Floats, part: Floats) -> None:
    for i in range(len(total)):
        total[i] += part[i]


@inlined
def _age_losses(losses: Floats) -> None:
    untaxed_gain = min(losses[0], 0.0)  # which does not expire
    for year in range(len(losses) - 1):
        losses[year] = losses[year + 1]
    losses[-1] = 0.0
    losses[0] += untaxed_gain


@entry(**KERNEL)
def step(
    arrays: MarketArrays,
    fees: Fees,
    terms: Terms,
    caps: Caps,
    book: Book,
    targets: Floats,
    cash_rules: Floats,
    due: Bools,
    keep: Bools,
    paths: Ints,
    log: Floats,
    record: Floats,
    scratch: Scratch,
) -> tuple[int, int, int]:
    """Hold each fund's targets along its path of rows, which ends early at a negative one.

    due[k] says whether step k trades to the targets. `keep`, unless it is empty, marks what step 0 leaves alone;
    if that step is not due either, its subscription is only booked as cash.
    log[:, fund, k] receives the trade on row paths[fund, k] and the values at the next row, before any trade.
    record[:, row], unless `record` is empty, receives the first fund's trades on that row and its holdings after them.
    It must hold zeros.
    Returns DONE, or the failure with its fund and row.
    """
    for fund in range(len(targets)):
        held, basis, losses = book.holdings[fund], book.basis[fund], book.losses[fund]
        claims, advances = book.claims[fund], book.advances[fund]
        cash, goal, age, settled = book.cash[fund], book.goal[fund], book.age[fund], book.settled[fund]
        worth = held.sum() + cash
        has_claims, is_recorded = claims.sum() > 0, fund == 0 and len(record) > 0
        for k in range(paths.shape[1] - 1):
            day, following = paths[fund, k], paths[fund, k + 1]
            if following < 0:
                break
            growth, per_money, status = arrays.growth[following], arrays.per_money[day], arrays.status[day]
            log[BEFORE, fund, k] = worth

            # What to trade: the targets when they are due, and otherwise what is held, pro rata.
            kept = keep if k == 0 else keep[:0]
            subscribed = arrays.flows[day]
            goal *= 1 + subscribed / worth
            flow = (goal - worth - subscribed) * cash_rules[fund] if age % terms.cash_rule_rows == 0 else 0.0
            stays_in_cash = len(kept) > 0 and not due[k]
            trades = due[k] or flow != 0 or (subscribed != 0 and not stays_in_cash) or settled != 0
            if not arrays.all_open[day] and _holds_a_leaver(held, status):
                written_off = _write_off(held, status, arrays.priced[day], claims, advances, terms.delist_return)
                log[WRITTEN_OFF, fund, k] = written_off
                trades, has_claims, worth = True, has_claims or written_off > 0, held.sum() + cash
            weights, free, asset_fees = targets[fund], worth, 0.0
            adjusted = trades and not (due[k] and arrays.all_open[day] and len(kept) == 0)
            if adjusted:
                for i in range(len(held)):
                    scratch.wanted[i] = weights[i] if due[k] else held[i] / (worth - settled)
                free -= set_aside(held, status, kept, scratch.wanted, scratch.frozen)
                asset_fees = _per_asset_fees(scratch.frozen, scratch.frozen, fees)
                weights = scratch.weights if caps.in_force else scratch.wanted

            # Solve the equation, book the trade, and grow.
            if subscribed < 0 and free + subscribed <= TOLERANCE * worth:
                return OVERDRAWN, fund, day
            if trades and free + subscribed > TOLERANCE * worth:
                flow = subscribed + max(flow, -terms.max_withdrawal * (free + subscribed))
                if terms.per_asset_fees:
                    asset_fees += _per_asset_fees(held, scratch.wanted if adjusted else weights, fees)
                position = Position(held, basis, losses, asset_fees)
                in_kind = age == 0 and terms.in_kind
                if in_kind:
                    trade = Solution(DONE, free + flow, 0.0, 0.0, 0.0)
                    if adjusted and caps.in_force:
                        cap_weights(caps, scratch, trade.value)
                elif adjusted and caps.in_force:
                    trade = _solve_within_caps(position, free + flow, arrays, day, fees, terms, caps, scratch)
                else:
                    trade = _solve(position, weights, free + flow, arrays, day, fees, terms)
                if trade.outcome != DONE:
                    return trade.outcome, fund, day
                if terms.tax_rate > 0:  # the ledger changes only once the iteration has converged
                    _book_sales(held, basis, losses, weights, trade.value)
                if is_recorded:
                    _record_trade(record[TRADES, day], record[TRADED_TO, day], held, weights, trade.value, in_kind)
                worth_after_trade = worth - free + trade.value
                traded, shares, invested, worth = _trade_and_grow(held, weights, trade.value, per_money, growth)
                cash, settled = trade.value - invested, 0.0
                log[FLOW, fund, k], log[SUBSCRIBED, fund, k] = flow, subscribed
                log[FEES, fund, k], log[IMPACT, fund, k], log[TAX, fund, k] = trade.fee, trade.impact, trade.tax
                log[SHARES, fund, k], log[TRADED, fund, k] = shares, traded
            else:
                if is_recorded:
                    _add(record[TRADED_TO, day], held)
                if stays_in_cash:
                    cash, worth = cash + subscribed, worth + subscribed
                    log[FLOW, fund, k], log[SUBSCRIBED, fund, k] = subscribed, subscribed
                worth_after_trade = worth
                worth = _grow(held, growth)
            if adjusted:
                if is_recorded:
                    _add(record[TRADED_TO, day], scratch.frozen)
                worth = _restore_frozen(held, scratch.frozen, growth, worth)
            cash *= arrays.cash_growth[following]
            goal *= arrays.index_growth[following]
            worth += cash
            age += 1

            for _ in range(arrays.new_years[following]):
                _age_losses(losses)
            if has_claims:
                owed = _settle_claims(claims, advances, growth, arrays.priced[following], worth / worth_after_trade)
                cash, worth, settled = cash + owed, worth + owed, settled + owed
                losses[-1] -= owed
            if worth <= 0:
                return RUINED, fund, following
            log[AFTER, fund, k], log[GOAL, fund, k] = worth, goal
        book.cash[fund], book.goal[fund], book.age[fund], book.settled[fund] = cash, goal, age, settled
    return DONE, 0, 0
