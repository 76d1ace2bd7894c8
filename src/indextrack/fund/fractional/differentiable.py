"""The kernel again, in torch, so that gradients flow through trades, fees and tax. A test holds the two together.

It leaves out the caps and the subscriptions, as the rest of training does.
"""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn.functional import pad

from indextrack.arrays import Ints
from indextrack.fund.costs import Fees, impact_of
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.fractional.kernel import MAX_ITERATIONS, TOLERANCE
from indextrack.fund.journal import Journal
from indextrack.market.market import HALTED, OPEN, OUT

_TINY = 1e-100  # in place of a divisor of zero
_SLOPE_STEP = 1e-8  # of a finite difference, relative to the value


class Funds:
    """Funds that start in cash, as tensors of money that carry gradients. The attributes are those of a `Book`."""

    def __init__(self, broker: Broker, count: int) -> None:
        self._arrays = broker.arrays
        self._terms = broker.terms
        self._due = broker.due
        self._fees = Fees._make(torch.as_tensor(rates, dtype=torch.float64) for rates in broker.fees)
        book = broker.open(count)
        self.holdings = torch.from_numpy(book.holdings)
        self.cash = torch.from_numpy(book.cash)
        self.goal = torch.from_numpy(book.goal)
        self.basis = torch.from_numpy(book.basis)
        self.losses = torch.from_numpy(book.losses)
        self.claims = torch.from_numpy(book.claims)
        self.advances = torch.from_numpy(book.advances)
        self.settled = torch.from_numpy(book.settled)
        self.age = torch.from_numpy(book.age)

    def hold(self, weights: Tensor, cash_rules: Tensor, paths: Ints) -> Journal:
        """Trade each fund to its weights and carry it along its path of rows, as `Broker.hold` does."""
        schedule = self._due(paths.shape[1] - 1).tolist()
        days = [self._day(weights, cash_rules, paths[:, k], paths[:, k + 1], due) for k, due in enumerate(schedule)]
        return Journal._make(torch.stack(days, dim=2))

    def _day(self, weights: Tensor, cash_rules: Tensor, day: Ints, following: Ints, due: bool) -> Tensor:
        arrays = self._arrays
        live = torch.from_numpy(following >= 0)
        before = self._worth
        wanted_flow = (self.goal - before) * cash_rules * (self.age % self._terms.cash_rule_rows == 0)
        trades = live & ((wanted_flow != 0) | (self.settled != 0) | due)
        frozen, written_off = torch.zeros(()), torch.zeros_like(before)
        if not due or not arrays.all_open[day].all():
            status = torch.from_numpy(arrays.status[day])
            leavers = (status == OUT) & (self.holdings > 0) & live[:, None]
            trades = trades | leavers.any(-1)
            written_off = self._write_off(leavers & ~torch.from_numpy(arrays.priced[day]))
            frozen = self.holdings * (status == HALTED)
            held = self.holdings / (self._worth - self.settled)[:, None]
            weights = _of_the_rest(weights if due else held, status)
        entries = [torch.zeros_like(before)] * 6  # flow, fees, impact, tax, shares and money traded
        if trades.any():
            entries = self._trade(weights, wanted_flow, frozen, trades, day)
        after_trade = self._worth
        self._grow(following.clip(min=0))  # nothing grows into the first row
        self.age = self.age + live
        if self.claims.any():
            self._settle_claims(following, live, self._worth / after_trade)
        unused = [torch.zeros_like(before)] * 3  # subscriptions, and what only the engine of shares books
        return torch.stack([before, self._worth, self.goal, *entries, written_off, *unused]) * live

    @property
    def _worth(self) -> Tensor:
        return self.holdings.sum(-1) + self.cash

    def _write_off(self, unpriced: Tensor) -> Tensor:
        lost = self.holdings * unpriced
        proceeds = lost * max(1 + self._terms.delist_return, 1e-12)
        self.holdings = self.holdings - lost + proceeds
        self.claims = self.claims + lost
        self.advances = self.advances + proceeds
        return lost.sum(-1)

    def _settle_claims(self, row: Ints, live: Tensor, fund_growth: Tensor) -> None:
        reopened = torch.from_numpy(self._arrays.priced[row]) & live[:, None]
        advances = self.advances * fund_growth[:, None]
        owed = ((self.claims * torch.from_numpy(self._arrays.growth[row]) - advances) * reopened).sum(-1)
        self.claims, self.advances = self.claims * ~reopened, advances * ~reopened
        self.cash, self.settled = self.cash + owed, self.settled + owed
        self.losses = torch.cat([self.losses[:, :-1], self.losses[:, -1:] - owed[:, None]], 1)

    def _grow(self, row: Ints) -> None:
        """Move on to this row, and age the carried losses at each new year."""
        arrays = self._arrays
        self.holdings = self.holdings * torch.from_numpy(arrays.growth[row])
        self.cash = self.cash * torch.from_numpy(arrays.cash_growth[row])
        self.goal = self.goal * torch.from_numpy(arrays.index_growth[row])
        for year in range(arrays.new_years[row].max()):
            untaxed_gain = pad(self.losses[:, :1].clamp(max=0), (0, self.losses.shape[1] - 1))
            aged = pad(self.losses[:, 1:], (0, 1)) + untaxed_gain
            self.losses = aged.where(torch.from_numpy(arrays.new_years[row] > year)[:, None], self.losses)

    def _trade(self, weights: Tensor, wanted_flow: Tensor, frozen: Tensor, trades: Tensor, day: Ints) -> list[Tensor]:
        held = self.holdings - frozen
        per_money = torch.from_numpy(self._arrays.per_money[day])
        free = held.sum(-1) + self.cash
        trades = trades & (free > TOLERANCE * self.holdings.sum(-1))
        flow = torch.maximum(wanted_flow, -self._terms.max_withdrawal * free)
        fixed = self._fees.fixed(self.holdings, weights)

        coefficients = torch.from_numpy(self._arrays.impact[day]) if self._arrays.impact.size else 0.0
        charged = ~((self.age == 0) & self._terms.in_kind)

        def impact(value: Tensor) -> Tensor:
            return impact_of(weights * value[:, None] - held, coefficients).sum(-1) * charged

        def charges(value: Tensor) -> tuple[Tensor, Tensor]:
            bought = weights * value[:, None] - held
            fee = (fixed + self._fees.on_orders(bought, per_money, torch).sum(-1)) * charged
            if self._arrays.impact.size:
                fee = fee + impact(value)
            if not self._terms.tax_rate:
                return fee, torch.zeros_like(fee)
            gains = (_share_sold(bought, held) * (held - self.basis)).sum(-1)
            return fee, self._terms.tax_rate * (gains - self.losses.sum(-1)).relu()

        value, fee, tax = _value_after_charges(charges, free, flow)

        bought = (weights * value[:, None] - held) * trades[:, None]
        if self._terms.tax_rate:
            self._book_sales(bought, held, trades)
        self.holdings = (weights * value[:, None] + frozen).where(trades[:, None], self.holdings)
        self.cash = (value * (1 - weights.sum(-1))).where(trades, self.cash)
        self.settled = self.settled * ~trades
        size = bought.detach().abs()
        return [
            flow * trades,
            fee * trades,
            impact(value) * trades,
            tax * trades,
            (size * per_money).sum(-1),
            size.sum(-1),
        ]

    def _book_sales(self, bought: Tensor, held: Tensor, trades: Tensor) -> None:
        sold = _share_sold(bought, held)
        results = sold * (held - self.basis)
        older, this_year = self.losses[:, :-1], self.losses[:, -1:]
        losses = torch.cat([older, this_year + (-results).relu().sum(-1, keepdim=True)], 1)
        gains = results.relu().sum(-1, keepdim=True) + (-losses).relu().sum(-1, keepdim=True)
        unused = (losses.relu().cumsum(-1) - gains).relu()  # gains use up the oldest losses first
        self.losses = torch.minimum(losses.relu(), unused).where(trades[:, None], self.losses)
        self.basis = self.basis * (1 - sold) + bought.relu()


def _value_after_charges(
    charges: Callable[[Tensor], tuple[Tensor, Tensor]], free: Tensor, flow: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Solve value = free + flow - fee(value) - tax(value), for the value, the fee and the tax."""
    with torch.no_grad():
        value = free + flow
        for _ in range(MAX_ITERATIONS):
            previous = value
            value = free + flow - sum(charges(value))
            if ((value - previous).abs() <= TOLERANCE * free).all():
                break
    # At the fixed point, the implicit function theorem gives the gradient; the iterations need none.
    fee, tax = charges(value)
    with torch.no_grad():
        step = _SLOPE_STEP * (value.abs() + 1)
        fee_slope, tax_slope = (torch.stack(charges(value + step)) - torch.stack([fee, tax])) / step
    shift = (free + flow - fee - tax - value) / (1 + fee_slope + tax_slope)
    return value + shift, fee + fee_slope * shift, tax + tax_slope * shift


def _share_sold(bought: Tensor, held: Tensor) -> Tensor:
    return (-bought).relu() / held.clamp(min=_TINY)


def _of_the_rest(wanted: Tensor, status: Tensor) -> Tensor:
    """Weights of what is not frozen, with the share of assets that are out spread over the open ones."""
    on_open, on_halted, on_out = ((wanted * (status == kind)).sum(-1, keepdim=True) for kind in (OPEN, HALTED, OUT))
    invested = (on_open + on_out) / (1 - on_halted).clamp(min=_TINY)
    return wanted * (status == OPEN) / on_open.clamp(min=_TINY) * invested
