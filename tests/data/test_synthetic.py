import numpy as np
import pytest

from cases import study, synthetic


def test_returns_have_the_given_volatility_and_correlation():
    returns = synthetic("data.spread=0", "data.end=2040-01-01").returns
    assert returns.std() * np.sqrt(252) == pytest.approx(0.28, rel=0.02)
    assert np.corrcoef(returns.T)[np.triu_indices(8, 1)].mean() == pytest.approx(0.3, abs=0.02)


def test_the_index_holds_constant_shares_of_its_members():
    market = synthetic("data.members=3")
    total = market.caps[:, :3].sum(axis=1)
    assert market.index == pytest.approx(1000 * total / total[0])


def test_members_change_one_for_one():
    market, member = study("data.members=3", "data.weighting=equal", "data.changes_per_year=4").source.generate()
    assert set(member.sum(axis=1)) == {3}
    assert member.any(axis=0).sum() > 5
    assert market.index_returns == pytest.approx((market.returns * member[:-1]).sum(axis=1) / 3)
