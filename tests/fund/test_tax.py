"""Cases worked by hand. The fund starts with 1,000 and pays no fees."""

import numpy as np
import pytest

from indextrack.fund.metrics import measure

from cases import hold, market

TERMS = ("tax=italy", "costs=none", "fund.wealth=1000")


def taxes(prices, weights, years=None, *more):
    dates = None if years is None else [f"{year}-06-{day + 1:02}" for day, year in enumerate([*years, years[-1]])]
    return hold(market([*prices, prices[-1]], dates=dates), [[w] for w in weights], *TERMS, *more, every=1).journal.tax


def test_average_cost_after_several_purchases():
    # 50 shares at 10 and 25 at 20 cost 1,000; all 75 are sold at 30.
    assert taxes([10, 20, 30], [0.5, 1, 0]) == pytest.approx([0, 0, 0.26 * 1250])


def test_the_tax_is_inside_the_fixed_point():
    # Half of each sale is gain: V = 2000 - 0.13 (2000 - V / 2).
    assert taxes([10, 20], [1, 0.5])[1] == pytest.approx(2000 - 1740 / 0.935)


def test_a_loss_is_set_against_a_later_gain():
    # A loss of 200, then a gain of 800.
    assert taxes([10, 8, 8, 16], [1, 0, 1, 0], [2010, 2010, 2014, 2014]) == pytest.approx([0, 0, 0, 0.26 * 600])


def test_a_loss_expires():
    assert taxes([10, 8, 8, 16], [1, 0, 1, 0], [2010, 2010, 2014, 2015])[3] == pytest.approx(0.26 * 800)
    assert taxes([10, 8, 8, 16], [1, 0, 1, 0], [2010, 2010, 2014, 2015], "tax.carry_years=5")[3] == pytest.approx(156)


def test_the_oldest_loss_is_used_first():
    # Losses of 200 in 2010 and 100 in 2012; a gain of 200 in 2013 uses the first, so the second is there in 2016.
    years = [2010, 2010, 2012, 2012, 2013, 2013, 2016, 2016]
    assert taxes([10, 8, 8, 7, 7, 9, 9, 12], [1, 0] * 4, years) == pytest.approx([0] * 7 + [0.26 * 200])


def test_tax_is_reported_apart_from_fees():
    figures = measure(hold(market([10, 20, 20]), [[1], [0]], *TERMS, every=1))
    assert (figures["tax"], figures["cost"]) == pytest.approx((0.26, 0))


def test_a_price_on_moving_cash_is_added_to_the_error():
    prices, terms = market([100, 110, 110], [50, 50, 50]), ("costs=none", "objective=value")
    free, priced = (measure(hold(prices, [[1]], *terms, f"objective.cash_price={p}"))["error"] for p in (0, 0.1))
    assert free == pytest.approx(np.sqrt((5**2 + 2.5**2) / 2))
    assert priced - free == pytest.approx(0.1 * 2.5 * 252 / 2)
