import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from indextrack.report.significance import compare, losses

from cases import mandate


def resampled(rng, windows, luck=0.0, scales=(1, 1), days=250):
    """Methods that share a market's clustered volatility; `luck` scales each one's error for a whole window."""
    volatility = np.exp(signal.lfilter([0.1], [1, -0.95], rng.normal(size=windows * days)))
    names = [f"m{number}" for number in range(len(scales))]
    lucky = np.exp(rng.normal(0, luck, (len(scales), windows))).repeat(days, axis=1)
    gaps = np.array(scales)[:, None] * lucky * volatility * rng.normal(size=lucky.shape)
    index = pd.MultiIndex.from_product(
        [names, range(windows), [0], range(days)], names=["method", "window", "seed", "date"]
    )
    daily = pd.DataFrame({"fund_return": gaps.ravel(), "index_return": 0.0}, index).reset_index()
    errors = pd.DataFrame(np.sqrt((gaps**2).reshape(len(scales), windows, days).mean(axis=2)).T, columns=names)
    return errors, losses(errors, daily, mandate().objective)


@pytest.mark.parametrize(("windows", "luck"), [(17, 0.1), (2, 0.0)])
def test_equally_good_methods_are_called_different_at_about_the_nominal_rate(windows, luck):
    rng = np.random.default_rng(1)
    found = [compare(resampled(rng, windows, luck)[1], 0.9, 100) for _ in range(150)]
    by_pair = np.mean([each.differences["low"][0] > 0 for each in found])
    by_set = np.mean([not each.errors["could_be_best"].all() for each in found])
    assert (by_pair, by_set) == pytest.approx((0.1, 0.1), abs=0.06)  # 2.5 standard errors


@pytest.mark.parametrize("windows", [17, 2])
def test_a_worse_method_is_found_out(windows):
    errors, values = resampled(np.random.default_rng(1), windows, scales=(1.4, 1, 1))
    found = compare(values, 0.95, 500).errors.set_index("method").sort_index()
    assert found["error"].tolist() == pytest.approx(errors.mean().tolist())
    assert found["could_be_best"].tolist() == [False, True, True]


def test_over_windows_the_interval_is_close_to_students():
    errors, values = resampled(np.random.default_rng(2), 17, luck=0.1)
    pair = compare(values, 0.95, 4000).differences.iloc[0]
    expected = stats.ttest_rel(errors[pair["worse"]], errors[pair["better"]]).confidence_interval()
    assert pair["high"] - pair["low"] == pytest.approx(expected.high - expected.low, rel=0.04)


def test_a_copy_of_a_method_ties_with_it():
    values = resampled(np.random.default_rng(3), 10, scales=(1, 2))[1]
    found = compare(values.assign(copy=values["m0"]), 0.95, 200)
    assert found.errors.set_index("method")["could_be_best"].to_dict() == {"m0": True, "copy": True, "m1": False}
    assert found.differences.iloc[0][["low", "high", "p_value"]].tolist() == [0, 0, 1]


def test_a_few_days_prove_nothing():
    found = compare(resampled(np.random.default_rng(4), 1, scales=(1, 9), days=3)[1], 0.95, 200)
    assert found.errors["could_be_best"].all() and found.errors["high"].isna().all()
