from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from indextrack.market.jumps import JumpDiffusion
from indextrack.outperform.closed_forms import ClosedForms
from indextrack.outperform.experiment import statistics

from cases import study

MODEL = JumpDiffusion(**study().config["scenario"]["model"])
MARKET = MODEL.risky["Market"]
HALF = np.array([0.5])


def test_the_figures_of_table_b1():
    forms = ClosedForms(MODEL, HALF, 10, 120, 12)
    assert (MARKET.mean_jump, MARKET.squared_jump, forms.eta) == pytest.approx((-0.06867, 0.03878, 0.16579), abs=1e-5)
    assert (forms.parameter("ir", 370), forms.parameter("qd", 370)) == pytest.approx((49.98, 0.01344), rel=5e-4)


def test_the_simulator_has_the_models_moments():
    model = replace(MODEL, risky={"a": MARKET, "b": replace(MARKET, intensity=0.0)}, correlation=0.5)
    growth = model.growth(400_000, 1.0, np.random.default_rng(0))
    assert growth.mean(axis=1) == pytest.approx(np.exp([0.0074, 0.0749, 0.0749]), rel=1e-3)
    square = np.exp(2 * 0.0749 + 0.1392**2 + 0.209 * MARKET.squared_jump)
    assert (growth[1] ** 2).mean() == pytest.approx(square, rel=3e-3)
    assert np.cov(np.log(growth[1:]))[0, 1] == pytest.approx(0.5 * 0.1392**2, rel=0.02)


def test_table_c1():
    final = ClosedForms(MODEL, HALF, 1, 100, 0).simulate(105.25, 60_000, 120, np.random.default_rng(0)).final
    paper = {
        "benchmark": (104.2, 85.6, 90.7, 104.1, 117.9),
        "ir": (105.3, 80.1, 87.4, 105.6, 121.9),
        "qd": (105.3, 80.2, 87.4, 105.5, 122.1),
    }
    for name, row in paper.items():
        found = statistics(final[name], final["benchmark"])
        assert [found[key] for key in ("mean", "cexp5", "p5", "median", "p95")] == pytest.approx(row, rel=0.01)


def test_without_jumps_simulation_agrees_with_the_formulas_for_two_assets():
    smooth = replace(MARKET, intensity=0.0)
    model = replace(MODEL, risky={"a": smooth, "b": replace(smooth, drift=0.04, volatility=0.2)}, correlation=0.3)
    forms = ClosedForms(model, np.array([0.3, 0.2]), 2, 100, 0)
    simulation = forms.simulate(115, 40_000, 300, np.random.default_rng(0))
    final = simulation.final
    found = {name: statistics(final[name], final["benchmark"]) for name in ("ir", "qd")}
    by_equation_3_19 = np.sqrt(np.expm1(forms.eta * forms.years))
    assert found["ir"]["information_ratio"] == pytest.approx(by_equation_3_19, rel=0.04)
    for name, figures in found.items():
        assert figures["mean"] == pytest.approx(115, abs=0.3)
        assert figures["underperform"] == pytest.approx(forms.underperformance(name, 2), abs=0.006)
        # Over the first few steps, trading is still far from continuous.
        later = simulation.times >= 0.5
        formula = [forms.underperformance(name, time) for time in simulation.times[later]]
        assert simulation.behind[name][later] == pytest.approx(formula, abs=0.01)
        assert simulation.behind[name][-1] == figures["underperform"]


def test_insolvency_and_weights_against_the_lognormal_law():
    """Against bills and without jumps, what `ir` lacks of its goal is a geometric Brownian motion."""
    model = replace(MODEL, risky={"Market": replace(MARKET, intensity=0.0)})
    forms = ClosedForms(model, np.zeros(1), 2, 100, 0)
    simulation = forms.simulate(180, 30_000, 200, np.random.default_rng(0))  # more than one block of paths
    bonus = forms.parameter("ir", 180) * np.exp(-2 * model.rate)
    for place in (10, 25, 49):
        time = simulation.times[place]
        lack = stats.lognorm(np.sqrt(forms.eta * time), scale=bonus * np.exp(-1.5 * forms.eta * time))
        insolvent = lack.sf(100 + bonus)
        assert simulation.insolvent["ir"][place] == pytest.approx(insolvent, abs=0.004)
        lacking = lack.ppf(0.8 - insolvent)  # the insolvent paths have the lowest weights, below zero
        weight = forms.direction[0] * lacking / (100 + bonus - lacking)
        assert np.percentile(simulation.weights["ir"][place, 0], 80) == pytest.approx(weight, rel=0.04)
    assert simulation.weights["ir"][0] == pytest.approx(forms.direction[0] * bonus / 100)


def test_a_start_without_wealth_has_no_first_weight():
    weights = ClosedForms(MODEL, HALF, 2, 0, 12).simulate(26, 10, 4, np.random.default_rng(0)).weights["qd"]
    assert np.isnan(weights[0]).all() and np.isfinite(weights[1:]).all()
