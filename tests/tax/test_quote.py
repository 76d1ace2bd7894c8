"""The tax quote, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from cases import mandate

HOLDINGS, BASIS = np.array([1000.0, 400, 0]), np.array([600.0, 500, 0])


def quote(losses, loss_value=0.0):
    return replace(mandate("tax.rate=0.25").tax.quote(HOLDINGS, BASIS, losses), loss_value=loss_value)


@pytest.mark.parametrize(
    ("sold", "losses", "due"),
    [([500, 0, 0], 0, 50), ([500, 400, 0], 0, 25), ([500, 0, 0], 120, 20), ([0, 400, 0], 0, 0), ([0, 0, 0], -40, 10)],
)
def test_the_tax_due(sold, losses, due):
    assert quote(losses).due(np.array(sold, float)) == pytest.approx(due)
    assert quote(losses).per(2000).due(np.array(sold) / 2000) == pytest.approx(due / 2000)


def test_the_cost_counts_the_losses_that_are_used_or_added():
    assert quote(120, loss_value=0.5).cost(np.array([500.0, 0, 0])) == pytest.approx(20 + 0.5 * 0.25 * 120)
    assert quote(120, loss_value=0.5).cost(np.array([0, 400.0, 0])) == pytest.approx(-0.5 * 0.25 * 100)


@pytest.mark.parametrize("losses", [0, 500])
def test_the_marginal_price_is_the_slope_of_the_cost(losses):
    known, sold = quote(losses, loss_value=0.3), np.array([500.0, 100, 0])
    slopes = [known.cost(sold + step) - known.cost(sold) for step in np.eye(3)]
    assert known.marginal(known.taxed_share(known.realised(sold))) == pytest.approx(slopes)
