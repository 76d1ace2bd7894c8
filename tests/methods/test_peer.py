import pytest

from cases import backtest

ESTIMATOR = "method.skfolio.estimator"


def test_an_estimator_named_in_the_config_gets_its_arguments():
    assert backtest("skfolio", f"{ESTIMATOR}._target_=skfolio.optimization.EqualWeighted").weights == pytest.approx(
        1 / 8
    )
    assert backtest("skfolio", f"+{ESTIMATOR}.max_weights=0.15").weights.max() == pytest.approx(0.15, abs=1e-5)
