"""From target weights to orders in whole lots or in fractions, which the cash covers and the limits allow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.errors import UserError
from indextrack.fund.costs import Fees, impact_coefficients, impact_of
from indextrack.fund.limits import ROUNDING
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account
from indextrack.fund.tax_lots import TaxLots
from indextrack.market.market import Market, carry_forward

_DAYS = 252  # behind the estimate of risk by which positions are rounded
_EXACT = 1e-14  # of the wealth


class Unaffordable(UserError):
    """Not even selling all that may be sold pays for the fees, or for a withdrawal and its tax."""

    def __init__(
        self, message: str = "The fees would exceed the portfolio's value; check `cash` and the settings in `costs`."
    ) -> None:
        super().__init__(message)


class Terms(NamedTuple):
    """The terms of trading on one day, with an entry for each asset.

    Attributes:
        prices: The last known price, or 1 for what has had none, and so is neither held nor wanted.
        halted: Whether it cannot be traded.
        fees: The fee model.
        impact: An order of value x costs this times x^1.5.
    """

    prices: Floats
    halted: Bools
    fees: Fees
    impact: Floats | float

    @classmethod
    def on_last_day(cls, market: Market, mandate: Mandate) -> "Terms":
        prices, halted = market.prices[-1].copy(), np.isnan(market.prices[-1])
        prices[halted] = np.nan_to_num(carry_forward(market.prices[:, halted])[-1], nan=1.0)
        strength = mandate.costs.impact
        impact = impact_coefficients(market, len(market) - 1, strength)[0] if strength else 0.0
        return cls(prices, halted, mandate.costs.for_assets(market.assets), impact)


@dataclass(frozen=True)
class Portfolio:
    """An account as its broker states it, with an entry for each asset of the market.

    Attributes:
        shares: The number of shares held.
        cash: The rest of the account, in money. Below zero, it is what the orders must raise.
        average_cost: What a share cost, in money.
        losses: The realised losses that can still be set against gains, in money.
        tax_lots: The lots, where the tax or the owner's restrictions need them. The tax is then theirs.
    """

    shares: Floats
    cash: float
    average_cost: Floats
    losses: float = 0.0
    tax_lots: TaxLots | None = None


class Bounds(NamedTuple):
    """The fewest and the most shares of each asset that orders may leave."""

    least: Floats
    most: Floats


@dataclass(frozen=True)
class SizedOrders:
    """An order in shares for each asset of the market, and what the orders cost and leave, in money.

    Attributes:
        shares: The number to buy; a sale is negative.
        fees: Each order's fee with its impact, and an equal part of the fixed fees.
        impact: What each order loses by moving the price.
        tax: The tax on the sales. With lots, losses that offset something make it negative.
        cash: What is left after the orders, their fees, and the tax if that is paid at the trade.
        weights: The holdings after the orders, as fractions of the account.
        gains: The net gain that the sales realise.
    """

    shares: Floats
    fees: Floats
    impact: Floats
    tax: float
    cash: float
    weights: Floats
    gains: float = 0.0


class OrderSizer:
    """Turns weights into orders at the market's last prices. A position is closed in full, whatever the lots.

    `lots` has the shares in each asset's lot, or is None for fractions of a share. `terms` are by default those of the
    market's last day.
    """

    def __init__(
        self, market: Market, portfolio: Portfolio, lots: Floats | None, mandate: Mandate, terms: Terms | None = None
    ) -> None:
        self._market = market
        self.portfolio = portfolio
        self._lots = np.ones(len(portfolio.shares)) if lots is None else lots
        self._is_whole = lots is not None
        self.mandate = mandate
        terms = terms or Terms.on_last_day(market, mandate)
        self.prices, self.halted, self._fees, self._impact = terms.prices, terms.halted, terms.fees, terms.impact
        self._frozen = self.halted
        self._unbounded = self._bounds = Bounds(np.zeros(len(self.prices)), np.full(len(self.prices), np.inf))
        self._fees_in_gain = mandate.counts_shares and mandate.tax.fees_in_gain
        self.wealth = float(portfolio.shares @ self.prices + portfolio.cash)
        values, basis = portfolio.shares * self.prices, portfolio.shares * portfolio.average_cost
        self._account = Account(values, portfolio.cash, self.wealth, basis, portfolio.losses)
        self._quote = mandate.tax.quote(values, basis, portfolio.losses)

    @cached_property
    def account(self) -> Account:
        """The account as a policy sees it."""
        lots = self.portfolio.tax_lots
        return replace(self._account, quote=lots.quote if lots else None)

    def settle(self, position: Floats, for_cash_alone: bool = False) -> SizedOrders:
        """The orders that lead to these numbers of shares; `for_cash_alone` leaves out a tax that is paid later."""
        held, prices, fees = self.portfolio.shares, self.prices, self._fees
        shares = np.where(position == 0, -held, np.round(position - held) if self._is_whole else position - held)
        impact = impact_of(shares * prices, self._impact)
        each = fees.on_orders(shares * prices, 1 / prices) + impact
        traded = shares != 0
        if traded.any():
            each[traded] += fees.fixed(held, position) / traded.sum()
        is_paid_now = self.mandate.tax.is_paid_at_the_trade
        gains, tax = self._gains_and_tax(shares, each) if is_paid_now or not for_cash_alone else (0.0, 0.0)
        cash = float(self.portfolio.cash - shares @ prices - each.sum() - tax * is_paid_now)
        weights = position * prices / max(float(position @ prices) + cash, 1e-300)
        return SizedOrders(shares, each, impact, tax, cash, weights, gains)

    def after(self, orders: SizedOrders) -> Portfolio:
        """The account once these orders are made at today's prices."""
        before = self.portfolio
        bought = np.maximum(orders.shares, 0)
        held = np.maximum(before.shares + bought, 1e-300)
        average_cost = before.average_cost + bought / held * (self.prices - before.average_cost)
        average_cost += self._fees_in_gain * orders.fees * (bought > 0) / held
        losses = max(before.losses - orders.gains, 0.0)
        lots = before.tax_lots and before.tax_lots.booked(orders.shares, orders.fees).after
        return Portfolio(before.shares + orders.shares, orders.cash, average_cost, losses, lots)

    def can_make(self, orders: SizedOrders) -> bool:
        """Whether the orders are whole lots or close a position, the cash covers them, and the limits allow them."""
        position = self.portfolio.shares + orders.shares
        is_whole = (orders.shares % self._lots == 0) | (not self._is_whole)
        in_lots = (is_whole & (position > 0) | (position == 0)).all()
        return bool(in_lots and orders.cash >= 0 and not self.breaches(orders.weights))

    def breaches(self, weights: Floats) -> dict[str, Bools]:
        """Each limit that these weights break, with the holdings that have a part in that and can be sold."""
        return self.mandate.limits.breaches(weights, self._market, self.halted)

    def exactly(self, weights: Callable[[float], Floats], keep: Bools) -> SizedOrders:
        """The orders in fractions of a share that solve the rebalancing equation, and leave `keep` alone.

        `weights` gives the fractions of the rest of the account, from what that is worth after the trade.
        """
        from scipy.optimize import brentq  # slow to import, and only this needs it

        held = self.portfolio.shares
        money = float(self.wealth - held[keep] @ self.prices[keep])

        def orders_for(value: float) -> SizedOrders:
            position = np.where(keep, held, weights(value) * value / self.prices)
            is_dust = (np.abs(position - held) * self.prices < _EXACT * money) & (position > 0)
            return self.settle(np.where(is_dust, held, position))

        def left_over(value: float) -> float:
            return money - value - self._paid(orders_for(value))

        if money <= 0:
            raise Unaffordable
        lack = -left_over(money)
        if not lack:
            return orders_for(money)
        step = 2 * lack
        while left_over(low := max(money - step, _EXACT * money)) < 0:
            if step >= money:
                raise Unaffordable
            step *= 4
        return orders_for(brentq(left_over, low, money, xtol=_EXACT * money))

    def towards(self, weights: Floats, keep: Bools | None = None, bounds: Bounds | None = None) -> SizedOrders:
        """Round every position down, and then up where that brings the fund closest to its target.

        The positions in `keep` are not traded, unless the others cannot pay, or paying lifts them above a limit.

        Raises:
            Unaffordable: If no orders within the `bounds` meet the limits and leave enough cash.
        """
        self._frozen, self._bounds = self.halted, self._unbounded
        if bounds:
            most = np.where(np.isinf(bounds.most), np.inf, self.in_lots(np.nan_to_num(bounds.most, posinf=0)))
            least = self.fewest(bounds.least)
            self._bounds = Bounds(least, np.maximum(most, least))
        self._frozen = self.halted if keep is None else keep | self.halted
        value = self.wealth  # after fees and tax
        for _ in range(20):  # the rebalancing equation, near enough: `_round_down` makes sure
            value = max(self.wealth - self._paid(self.settle(self._ideal(weights, value), True)), 0)
        ideal = self._ideal(weights, value)
        position = self._round_down(ideal, value)
        if position is None and (self._frozen & ~self.halted).any():
            return self.towards(weights, None, bounds)
        if position is None:
            raise self.refusal()
        orders = self.settle(self._round_up(position, ideal))
        for holdings in self.breaches(orders.weights).values():
            if (holdings & self._frozen).any():
                return self.towards(weights, self._frozen & ~holdings, bounds)
        return orders

    def refusal(self) -> Unaffordable:
        """The error for orders that cannot be paid for, which names a withdrawal if that is the cause."""
        cash = self.portfolio.cash
        sold_out = self.settle(self.portfolio.shares * self.halted, for_cash_alone=True)
        if not cash < sold_out.cash < 0:
            return Unaffordable()
        tax = f" and {sold_out.tax:,.2f} of tax" if sold_out.tax and self.mandate.tax.is_paid_at_the_trade else ""
        return Unaffordable(
            f"The orders must raise {-cash:,.2f}, but selling all that can be sold brings only "
            f"{sold_out.cash - cash:,.2f}, after {sold_out.fees.sum():,.2f} of fees{tax}; raise less in `cash`."
        )

    def _paid(self, orders: SizedOrders) -> float:
        """What leaves the account today."""
        return float(orders.fees.sum() + orders.tax * self.mandate.tax.is_paid_at_the_trade)

    def _gains_and_tax(self, shares: Floats, fees: Floats) -> tuple[float, float]:
        """The net gain of the sales among these orders, and its tax."""
        if lots := self.portfolio.tax_lots:
            return lots.gains_and_tax(shares, fees * self._fees_in_gain)
        gain = self._quote.realised(np.maximum(-shares, 0) * self.prices)
        gain -= float(fees[shares < 0].sum()) if self._fees_in_gain and self._quote.rate else 0.0
        return gain, self._quote.on_gain(gain)

    def _ideal(self, weights: Floats, value: float) -> Floats:
        """The shares for a fund that is worth `value` after the trade. The positions that are traded pay for it."""
        held, frozen = self.portfolio.shares, self._frozen
        free = max(value - float(held[frozen] @ self.prices[frozen]), 0) / max(1 - weights[frozen].sum(), 1e-12)
        return np.where(frozen, held, np.clip(weights * min(free, value) / self.prices, *self._bounds))

    def _allowed(self, position: Floats) -> bool:
        trades = self.settle(position, for_cash_alone=True)
        return trades.cash >= 0 and not self.mandate.limits.broken(trades.weights, self._market, self._frozen)

    def in_lots(self, shares: Floats, up: bool = False) -> Floats:
        """The next position, below or above, that an order in whole lots leads to."""
        held = self.portfolio.shares
        lots = (shares - held) / self._lots
        position = held + (np.ceil(lots - 1e-9) if up else np.floor(lots + 1e-9)) * self._lots
        if not self._is_whole:
            position = np.where(np.abs(lots) < 1e-9, held, shares)
        return np.where((shares > 0) & (position > 1e-9), position, 0)

    def fewest(self, least: Floats) -> Floats:
        """The smallest position at or above this bound that an order in whole lots leads to. Dust counts as none."""
        return self.in_lots(least * (least > 1e-9 * self.portfolio.shares), up=True)

    def _in_lots(self, shares: Floats, up: bool = False) -> Floats:
        """The same, within the bounds, and without a trade in what is frozen."""
        return np.where(self._frozen, self.portfolio.shares, np.clip(self.in_lots(shares, up), *self._bounds))

    def _round_down(self, ideal: Floats, value: float) -> Floats | None:
        """Give up a little more of the target until all is allowed, and a whole name only if nothing else helps.

        None says that not even selling all that may be sold pays the fees.
        """
        limits, ideal = self.mandate.limits, ideal.copy()

        def least(worth: float) -> Floats:
            """The smallest position allowed in each name that is wanted."""
            shares = (limits.min_weight or 0) * worth / self.prices
            return self._in_lots(np.where(ideal > 0, shares, 0), up=True)

        too_coarse = least(value) * self.prices > limits.weight_caps(self._market) * value * (1 + ROUNDING)
        ideal[too_coarse] = 0
        while True:
            for cut in (0, *np.geomspace(1e-9, 1, 90)):
                position = np.maximum(self._in_lots(ideal * (1 - cut)), least(min(value * (1 + cut), self.wealth)))
                if self._allowed(position):
                    return position
            sellable = (position > self._bounds.least) & ~self._frozen
            if not sellable.any():
                return None
            excess = np.where(sellable, position / np.maximum(ideal, 1e-300), -1)
            ideal[excess.argmax()] = 0

    def _round_up(self, position: Floats, ideal: Floats) -> Floats:
        if not self._is_whole:
            return position
        recent = self._market.tail(self._market.rows(_DAYS))
        returns = recent.active_returns + recent.index_returns[:, None]
        own = (returns**2).sum(axis=0) + 1e-12
        above = self._in_lots(ideal, up=True)
        while (position < above).any():
            higher = self._in_lots(position + 1e-6 * self._lots, up=True)
            step = (higher - position) * self.prices
            gap = (position - ideal) * self.prices
            # Each stock's own variance counts twice, since a year of returns understates it in a large universe.
            gains = -step * (2 * (returns.T @ (returns @ gap) + own * gap) + 2 * own * step)
            best = np.where(position < above, gains, -np.inf).argmax()
            if gains[best] <= 0:
                break
            raised = position.copy()
            raised[best] = higher[best]
            if self._allowed(raised):
                position = raised
            else:
                above[best] = 0
        return position
