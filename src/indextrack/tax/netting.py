"""How gains, losses and dividends are set against each other, and when the tax on them is due."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from indextrack.archive import State
from indextrack.tax.rules import Tax

Carried = tuple[float, float]
"""Losses that are carried into the next year: short-term and long-term, or on shares and on all else."""
Assess = Callable[[float, float], tuple[float, float]]
"""From more short-term and long-term gains on shares, gives a year's tax and the losses that it carries on."""


@dataclass
class Year:
    """What an account realised in one calendar year, in money.

    Attributes:
        short: The allowed short-term gains, less the losses.
        long: The same of long-term ones.
        disallowed: The losses of its sales that were washed.
        dividends: The dividends and the interest.
        unqualified: The part of those that has the short-term rate.
        on_funds: The gains on funds less the losses, where those are kept apart from the gains on shares.
        settled: The tax on what it had realised before a backtest opened, which is not the backtest's.
    """

    short: float = 0.0
    long: float = 0.0
    disallowed: float = 0.0
    dividends: float = 0.0
    unqualified: float = 0.0
    on_funds: float = 0.0
    settled: float = 0.0


class Netting(ABC):
    """An account's years, and the tax on them that is yet to be paid. A refund is a negative tax."""

    def __init__(self, tax: Tax) -> None:
        self.tax = tax
        self.years: dict[int, Year] = {}
        self.paid = 0.0

    @staticmethod
    def of(tax: Tax) -> "Netting":
        """The netting that `tax.netting` names, with nothing realised."""
        return Running(tax) if tax.is_paid_at_the_trade else Yearly(tax)

    def year(self, day: date) -> Year:
        """The record of this day's year."""
        return self.years.get(day.year) or self.years.setdefault(day.year, Year())

    def realise(self, day: date, gain: float, is_long: bool, of_a_fund: bool = False) -> None:
        """Book a gain; a loss is negative."""
        year = self.year(day)
        if of_a_fund and self.tax.netting != "by_term":
            year.on_funds += gain
        elif is_long:
            year.long += gain
        else:
            year.short += gain

    def receive(self, day: date, income: float) -> None:
        """Book a dividend or interest."""
        self.year(day).dividends += income

    @abstractmethod
    def close(self, day: date) -> None:
        """End a day's trading."""

    @abstractmethod
    def due(self, day: date) -> float:
        """The tax to pay today."""

    @abstractmethod
    def losses(self, day: date) -> float:
        """The realised losses that can still be set against gains."""

    @abstractmethod
    def assessments(self, day: date) -> Iterator[tuple[int, float, float]]:
        """Each year up to this day's, with its tax and the losses that it carries on, if nothing more is realised."""

    @abstractmethod
    def assessor(self, day: date) -> Assess:
        """How this day's year would end after more sales. What is realised later does not change it."""

    @abstractmethod
    def bring_forward(self, day: date, short: float, long: float) -> None:
        """Open the account on this day with losses from earlier years."""

    def owed(self, day: date) -> float:
        """All the tax that is not paid, whether it is due yet or not."""
        return sum(tax for _, tax, _ in self.assessments(day)) - self.paid

    def to_state(self) -> State:
        return {"years": [[number, *vars(year).values()] for number, year in self.years.items()], "paid": self.paid}

    def restore(self, state: State) -> None:
        """Take over what `to_state` gave."""
        self.years, self.paid = {number: Year(*values) for number, *values in state["years"]}, state["paid"]

    def copy(self) -> "Netting":
        """A netting in which a sale can be tried, or a day closed early."""
        other = Netting.of(self.tax)
        other.restore(self.to_state())
        return other

    def _numbers(self, day: date) -> range:
        return range(min(self.years, default=day.year), day.year + 1)


class Yearly(Netting):
    """Each calendar year is netted as a whole, and paid on `tax.due` in the next.

    The account's tax is the owner's with it, less the owner's without it. So a loss that offsets `tax.outside_gains`
    or other income is refunded to the account.
    """

    def __init__(self, tax: Tax) -> None:
        super().__init__(tax)
        self._brought_forward: Carried = (0.0, 0.0)

    def close(self, day: date) -> None:
        self.year(day)

    def due(self, day: date) -> float:
        last = day.year - (1 if day >= self.tax.due_for(day.year - 1) else 2)
        return sum(tax for year, tax, _ in self.assessments(day) if year <= last) - self.paid

    def losses(self, day: date) -> float:
        year = self.year(day)
        return max(sum(self.carried_into(day)) - year.short - year.long, 0.0)

    def assessments(self, day: date) -> Iterator[tuple[int, float, float]]:
        carried = self._brought_forward
        for number in self._numbers(day):
            tax, carried = self._assess(self.years.get(number) or Year(), carried)
            yield number, tax, sum(carried)

    def carried_into(self, day: date) -> Carried:
        """The losses with which this day's year began."""
        carried = self._brought_forward
        for number in self._numbers(day)[:-1]:
            carried = self._assess(self.years.get(number) or Year(), carried)[1]
        return carried

    def assessor(self, day: date) -> Assess:
        year, before = replace(self.years.get(day.year) or Year()), self.carried_into(day)

        def assess(short: float, long: float) -> tuple[float, float]:
            tax, carried = self._assess(replace(year, short=year.short + short, long=year.long + long), before)
            return tax, sum(carried)

        return assess

    def bring_forward(self, day: date, short: float, long: float) -> None:
        self.year(day)
        self._brought_forward = (short, long) if self.tax.netting == "by_term" else (short + long, 0.0)

    def to_state(self) -> State:
        return super().to_state() | {"brought_forward": self._brought_forward}

    def restore(self, state: State) -> None:
        super().restore(state)
        short, long = state.get("brought_forward", (0.0, 0.0))
        self._brought_forward = short, long

    def _assess(self, year: Year, carried: Carried) -> tuple[float, Carried]:
        tax, carried = (by_term if self.tax.netting == "by_term" else by_source)(self.tax, year, carried)
        return tax - year.settled, carried


def by_term(tax: Tax, year: Year, carried: Carried) -> tuple[float, Carried]:
    """A year's tax in the United States, and what it carries on.

    Each term is netted alone, and then a loss of one against a gain of the other. Up to `tax.deduction` of what is
    left offsets income, short-term first.
    """
    short, long = year.short + tax.outside_gains - carried[0], year.long - carried[1]
    if short * long < 0:
        short, long = (short + long, 0.0) if abs(short) > abs(long) else (0.0, short + long)
    lost_short, lost_long = max(-short, 0.0), max(-long, 0.0)
    off_short = min(lost_short, tax.deduction)
    off_long = min(lost_long, tax.deduction - off_short)
    as_income = max(short, 0.0) - tax.outside_gains + year.unqualified - off_short - off_long
    as_long = max(long, 0.0) + year.dividends - year.unqualified
    due = tax.rate_on(is_long=False) * as_income + tax.rate_on(is_long=True) * as_long
    return due, (lost_short - off_short, lost_long - off_long)


def by_source(tax: Tax, year: Year, carried: Carried) -> tuple[float, Carried]:
    """A year's tax in Germany, and what it carries on.

    Losses on shares offset only gains on shares, and those on funds anything. `tax.allowance` comes last.
    """
    on_shares = year.short + year.long + tax.outside_gains - carried[0]
    income = max(on_shares, 0.0) + year.dividends + year.on_funds - carried[1]
    taxed = max(income - tax.allowance, 0.0) - max(tax.outside_gains - tax.allowance, 0.0)
    return tax.rate * taxed, (max(-on_shares, 0.0), max(-income, 0.0))


class Running(Netting):
    """As at an Italian broker, each day's net gain is taxed at once, and nothing is ever refunded.

    A loss offsets later gains on shares for `tax.carry_years`, the oldest first. It offsets no dividend, and no gain
    on a fund.
    """

    def __init__(self, tax: Tax) -> None:
        super().__init__(tax)
        self._untaxed = 0.0
        """The gains of a day that is not closed."""
        self._losses: dict[int, float] = {}
        self._taxed: dict[int, float] = {}
        self._carried: dict[int, float] = {}

    def realise(self, day: date, gain: float, is_long: bool, of_a_fund: bool = False) -> None:
        super().realise(day, gain, is_long, of_a_fund)
        if gain < 0:
            self._losses[day.year] = self._losses.get(day.year, 0.0) - gain
        elif of_a_fund:
            self._levy(day, gain)
        else:
            self._untaxed += gain

    def receive(self, day: date, income: float) -> None:
        super().receive(day, income)
        self._levy(day, income)

    def close(self, day: date) -> None:
        self.year(day)
        for year, loss in self._live(day.year).items():
            used = min(loss, self._untaxed)
            self._losses[year], self._untaxed = loss - used, self._untaxed - used
        self._levy(day, self._untaxed)
        self._untaxed, self._carried[day.year] = 0.0, sum(self._live(day.year + 1).values())

    def due(self, day: date) -> float:
        return self.tax.rate * sum(self._taxed.values()) - self.paid

    def losses(self, day: date) -> float:
        return sum(self._live(day.year).values()) - self._untaxed

    def assessments(self, day: date) -> Iterator[tuple[int, float, float]]:
        """The day must be closed."""
        for year in self._numbers(day):
            yield year, self.tax.rate * self._taxed.get(year, 0.0), self._carried.get(year, 0.0)

    def assessor(self, day: date) -> Assess:
        rate, losses = self.tax.rate, self.losses(day)
        return lambda short, long: (rate * max(short + long - losses, 0.0), max(losses - short - long, 0.0))

    def bring_forward(self, day: date, short: float, long: float) -> None:
        """Their age is not known, so they last as long as last year's do."""
        self._losses[day.year - min(self.tax.loss_years, 1)] = short + long

    def to_state(self) -> State:
        by_year = [list(each.items()) for each in (self._losses, self._taxed, self._carried)]
        return super().to_state() | {"untaxed": self._untaxed, "by_year": by_year}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._untaxed = state["untaxed"]
        self._losses, self._taxed, self._carried = map(dict, state["by_year"])

    def _levy(self, day: date, amount: float) -> None:
        self._taxed[day.year] = self._taxed.get(day.year, 0.0) + amount

    def _live(self, year: int) -> dict[int, float]:
        """The losses that have not expired in this year, the oldest first."""
        return {each: loss for each, loss in self._losses.items() if year - each <= self.tax.loss_years}
