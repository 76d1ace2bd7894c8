from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from indextrack.report.headline import choice, decision
from indextrack.study import stages

from cases import market, study

PAID = pd.DataFrame({"method": ["ppo", "rolling", "adaptive", "equal"], "cost": [1, 3, 2, 0], "tax": 0})


@pytest.mark.parametrize(
    ("could_be_best", "trained", "withheld", "chosen", "reason"),
    [
        ([True, False, False, False], {"ppo"}, "", "ppo", "no other method could be best"),
        ([True, True, False, False], {"ppo"}, "", "rolling", "only it needs no training"),
        ([True, True, True, False], {"ppo"}, "", "adaptive", "2 need no training, and of those it paid the least"),
        ([True, True, True, False], set(), "", "ppo", "be best, it paid the least"),  # a name says nothing
        ([True, True, False, False], {"ppo", "rolling"}, "", "ppo", "be best, it paid the least"),
        ([pd.NA] * 4, {"ppo"}, "too few windows", "ppo", "may be luck"),
    ],
)
def test_the_choice_is_the_cheapest_that_could_be_best_and_untrained_if_possible(
    could_be_best, trained, withheld, chosen, reason
):
    significance = SimpleNamespace(errors=PAID.assign(could_be_best=could_be_best), withheld=withheld)
    assert choice(significance, PAID, trained) == chosen
    assert reason in decision(significance, chosen, "score", trained)


@pytest.mark.parametrize("dividends", [0, 0.0001])
def test_dividends_that_the_index_lacks_are_drift(dividends):
    returns = np.random.default_rng(0).normal(0, 0.01, (1050, 4))
    noise = 0.0002 * (-1) ** np.arange(1050)
    days = np.busday_offset("2001-01-02", np.arange(1050))
    given = market(np.cumprod(1 + returns + dividends, axis=0), np.cumprod(1 + returns.mean(axis=1) + noise), days)
    results = stages.run(study("methods=[equal]", "costs=none"), given)
    assert results.drift == pytest.approx(dividends * results.periods_per_year, rel=0.01)
    assert results.table["tracking_error"].mean() == pytest.approx(0.0002 * results.periods_per_year**0.5, rel=0.01)


def test_costs_and_tax_are_no_drift():
    fund = "costs=proportional", "tax=italy", "fund.continuous=true"
    assert stages.run(study("data.weighting=equal", "data.drift=0.4", "methods=[equal]", *fund)).drift == 0
