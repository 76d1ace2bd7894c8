"""The ledger against a slow one that was written apart from it, and tracks each share alone."""

import random
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path
from typing import get_args

import pytest
from tax.slow_ledger import replay

from indextrack import archive
from indextrack.tax.ledger import Ledger
from indextrack.tax.rules import Matching

from cases import mandate

CENT = {"abs": 0.005, "rel": 0}


def random_events(rng):
    """Trades that often fall within 30 days, or on one day, and end with everything sold."""
    day, price, held, events = date(2021, 1, 1) + timedelta(rng.randrange(900)), rng.uniform(20, 200), 0, []

    def total(shares):
        return Fraction(round(1e4 * (shares * price + rng.uniform(-1, 1))), 10_000)

    for _ in range(rng.randrange(5, 30)):
        day += timedelta(rng.choice([0, 1, 3, 10, 29, 30, 31, 60, 61, 200, 365, 366]))
        price *= rng.lognormvariate(0, 0.1)
        kind = rng.choices(["buy", "sell", "split", "dividend"], [5, 5 * (held > 0), 0.7 * (held < 60), 1.5])[0]
        if kind == "split":
            ratio = rng.choice([2, 3])
            events.append((kind, day, ratio))
            held, price = held * ratio, price / ratio
        elif kind == "dividend":
            events.append((kind, day, Fraction(rng.randrange(1, 200), 100)))
        else:
            shares = rng.randint(1, 20) if kind == "buy" else rng.choice([held, *[rng.randint(1, held)] * 3])
            events.append((kind, day, shares, total(shares)))
            held += shares if kind == "buy" else -shares
    return events, [("sell", day + timedelta(rng.choice([5, 400])), held, total(held))] * (held > 0)


def booked(ledger, events):
    for kind, day, *rest in events:
        if kind == "split":
            ledger.split("X", *rest)
        else:
            getattr(ledger, kind)(day, "X", *map(float, rest))
    return ledger


@pytest.mark.parametrize("matching", get_args(Matching))
def test_the_ledger_agrees_with_the_slow_one_to_the_cent(matching):
    tax, washed = replace(mandate("tax=us").tax, matching=matching), 0
    for seed in range(100):
        events, closing = random_events(random.Random(f"{matching} {seed}"))
        half = len(events) // 2
        archive.save(Path("ledger.npz"), "ledger", booked(Ledger(tax), events[:half]).to_state())
        ledger = booked(Ledger.from_state(archive.load(Path("ledger.npz"), "ledger"), tax), events[half:])

        _, held = replay(events, matching, Fraction("0.408"), Fraction("0.238"))
        shares = [lot for _, lot in ledger.lots() for _ in range(round(lot.shares))]
        assert [(lot.acquired, lot.held_since) for lot in shares] == [each[:2] for each in held]
        assert [lot.cost for lot in shares] == pytest.approx([float(each[2]) for each in held], abs=1e-6)
        assert ledger.positions["X"].basis == pytest.approx(float(sum(each[2] for each in held)), **CENT)

        years, _ = replay(events + closing, matching, Fraction("0.408"), Fraction("0.238"))
        ours = booked(ledger, closing).netting.years
        assert ours.keys() == years.keys()
        for number, year in years.items():
            assert {name: getattr(ours[number], name) for name in year} == pytest.approx(year, **CENT)
        cash = sum(each[3] * (1 if each[0] == "sell" else -1) for each in events + closing if len(each) == 4)
        assert sum(year.short + year.long for year in ours.values()) == pytest.approx(float(cash), **CENT)
        washed += any(year.disallowed for year in ours.values())
    assert washed > 40
