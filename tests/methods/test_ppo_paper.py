from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats
from stable_baselines3.common.env_checker import check_env

from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Account
from indextrack.fund.simulator import simulate
from indextrack.market.windows import Window
from indextrack.methods.learning.agent import Agent
from indextrack.methods.learning.distributions import Clipped, Squashed
from indextrack.methods.learning.env import TrackingEnv
from indextrack.methods.paper_agent import flat
from indextrack.methods.paper_agent.mdp import PaperMDP

from cases import backtest, first_window, method, study, synthetic

VARIANTS = ["peng", "v1", "v2", "v3", "v4"]


def test_the_clipped_gaussian_puts_its_tails_on_the_bounds():
    distribution = Clipped(torch.tensor([0.4]), torch.tensor([0.0]), 1.0)
    found = distribution.log_prob(torch.tensor([[-1.0], [0.2], [1.0]])).exp()
    assert found.tolist() == pytest.approx([stats.norm.cdf(-1.4), stats.norm.pdf(-0.2), stats.norm.sf(0.6)], rel=1e-5)


def test_principal_axes_give_a_full_covariance():
    torch.manual_seed(0)
    axes, std = torch.linalg.qr(torch.randn(3, 3))[0], torch.tensor([0.2, 1.0, 2.0])
    distribution, covariance = Squashed(torch.ones(20_000, 3), std.log(), axes), (axes * std**2 @ axes.T).numpy()
    draws, normal = distribution.sample(), stats.multivariate_normal(np.ones(3), covariance)
    assert np.cov(draws.T) == pytest.approx(covariance, abs=0.1)
    assert distribution.log_prob(draws).numpy() == pytest.approx(normal.logpdf(draws), rel=1e-3)
    squashing = np.log(1 - np.tanh(draws.double().numpy()) ** 2).sum(axis=1).mean()
    assert distribution.entropy().mean() == pytest.approx(normal.entropy() + squashing, abs=0.1)


def test_the_state_is_the_last_days_of_every_series():
    market = synthetic()
    market = replace(market, vix=np.arange(len(market)) * 1.0, volume=market.caps)
    states = flat.States(flat.daily_series(market, np.arange(8), ["vix", "volume"]), np.array([0, 1]), 3)
    expected = np.column_stack([market.index_returns[47:50], market.returns[47:50], [48, 49, 50], market.caps[48:51]])
    assert states(torch.tensor([[50.0]]))[0].numpy() == pytest.approx(expected.ravel(), rel=1e-6)


def test_under_v2_an_action_of_zero_is_the_benchmark():
    agent, market = method("ppo_paper", "method.ppo_paper.variant=v2"), synthetic()
    weights, _ = agent.targets(np.zeros((len(market), 8)), agent.offsets(market, np.arange(8)))
    assert weights == pytest.approx(market.caps / market.caps.sum(axis=1, keepdims=True))


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_first_ratio_is_one_and_the_buffer_holds_no_state(variant):
    chosen = study(f"method.ppo_paper.variant={variant}", "method.ppo_paper.holdings=true", "objective=value")
    mdp = PaperMDP(chosen.method("ppo_paper"), first_window(chosen)[2], chosen.mandate)
    check_env(TrackingEnv(mdp))
    networks = mdp.networks()
    networks.measure(mdp.observe(np.arange(100, 164), mdp.broker.open(64)))
    agent = Agent(networks, mdp, chosen.method("ppo_paper").updates, 1e-30)
    agent.run_round(0)
    assert agent.model.logger.name_to_value["train/approx_kl"] == pytest.approx(0, abs=1e-6)
    assert agent.model.rollout_buffer.observations.shape[-1] == 10


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_finds_the_asset_that_is_the_index(variant):
    own = (
        f"variant={variant} bound=5 every=5 lookback=2 learning_rate=0.01 policy_layers=2 rounds=4 updates.iterations=8"
        " updates.envs=64"
    )
    result = backtest("ppo_paper", "data.members=1", *(f"method.ppo_paper.{each}" for each in own.split()))
    assert result.weights[:, 0].mean() > 0.9


def test_series_that_the_data_lacks_are_noted():
    chosen = study()
    history = replace(first_window(chosen)[2], vix=np.full(522, 20.0))
    policy = chosen.method("ppo_paper").fit(history, chosen.mandate, np.random.default_rng(0))
    assert policy.notes == ["its state leaves out what the data lacks: rate, volume"]


def test_on_vays_markets_v2_starts_from_the_weights_of_the_index():
    chosen = Study(compose(["preset=vay_t2", "method.ppo_paper.variant=v2"]))
    agent, market = chosen.method("ppo_paper"), chosen.source.load()
    weights, _ = agent.targets(np.zeros(market.prices.shape), agent.offsets(market, np.arange(10)))
    assert (weights[:-1] * market.returns).sum(axis=1) == pytest.approx(market.index_returns)


def test_noise_inputs_change_no_price_and_no_earlier_day():
    plain, noisy = synthetic(), synthetic("data.noise_inputs=true")
    longer = synthetic("data.noise_inputs=true", "data.end=2006-01-10")
    assert np.array_equal(plain.prices, noisy.prices)
    assert not flat.optional_series(plain)
    for name in flat.OPTIONAL:
        assert np.array_equal(flat.optional_series(noisy)[name], flat.optional_series(longer)[name][: len(noisy)])


@pytest.mark.parametrize("equal_start", [False, True])
def test_from_an_equal_start_equal_weights_need_no_purchase(equal_start):
    own = "holdings=true", f"equal_start={equal_start}"
    chosen = study("costs=proportional", *(f"method.ppo_paper.{each}" for each in own))
    mdp = PaperMDP(chosen.method("ppo_paper"), first_window(chosen)[2], chosen.mandate)
    book = mdp.broker.open(1)
    assert mdp.observe(np.array([50]), book)[0, 1:9] == pytest.approx(1 / 8 if equal_start else 0)
    mdp.reward(np.zeros((1, 8)), book, mdp.broker.open(1), np.array([[50, 51]]))
    without_fees = chosen.mandate.fund.wealth * mdp.broker.arrays.growth[51].mean()
    assert (book.holdings.sum() == pytest.approx(without_fees, rel=1e-9)) == equal_start


def test_the_levels_by_hand():
    market = synthetic()
    adjusted = market.adjusted.copy()
    adjusted[9, 2] = np.nan  # a halt on the day that they are measured from
    found = flat.levels(replace(market, adjusted=adjusted), np.array([2]), str(market.dates[9]))
    assert np.exp(found[30]) == pytest.approx([market.index[30] / market.index[9], adjusted[30, 2] / adjusted[8, 2]])


def test_a_stock_that_left_worthless_has_no_level_afterwards():
    market = synthetic()
    adjusted = market.adjusted.copy()
    adjusted[20, 2], adjusted[21:, 2] = 1e-10, np.nan
    found = flat.levels(replace(market, adjusted=adjusted), np.array([2]), str(market.dates[9]))
    assert np.isfinite(found[:21]).all()
    assert np.isnan(found[21:, 1]).all()


def test_levels_are_refused_for_a_stock_whose_prices_begin_after_the_day_that_they_are_measured_from():
    market = synthetic()
    adjusted = market.adjusted.copy()
    adjusted[:10, 2] = np.nan
    with pytest.raises(UserError, match=f"no price of {market.assets[2]} by then"):
        flat.levels(replace(market, adjusted=adjusted), np.array([1, 2]), str(market.dates[9]))


def test_a_policy_that_reads_prices_ignores_their_scale_and_needs_its_last_training_day():
    chosen = study("method.ppo_paper.prices=true", "method.ppo_paper.quiet_start=false")
    market, window, history = first_window(chosen)
    policy = chosen.method("ppo_paper").fit(history, chosen.mandate, np.random.default_rng(0))
    past, account = market.until(window.end), Account(np.zeros(8), 1.0, 1.0)
    weights = policy.decide(past, account).weights
    rescaled = replace(past, adjusted=past.adjusted * np.arange(1, 9), index=past.index / 7)
    assert policy.decide(rescaled, account).weights == pytest.approx(weights, rel=1e-5)
    risen = past.adjusted.copy()
    risen[window.start + 1 :, 0] *= 2  # long before the returns that the state holds
    assert policy.decide(replace(past, adjusted=risen), account).weights != pytest.approx(weights, rel=1e-3)
    with pytest.raises(UserError, match=f"measures prices from {history.dates[-1]}.*windows.train_years"):
        policy.decide(past.tail(100), account)


def test_the_in_sample_error_is_that_of_the_policy_on_its_training_days():
    chosen = study("method.ppo_paper.episodes.periods=100", "method.ppo_paper.holdings=true")  # one episode covers all
    history = first_window(chosen)[2]
    policy = chosen.method("ppo_paper").fit(history, chosen.mandate, np.random.default_rng(0))
    figures = measure(simulate(policy, history, Window(0, 0, 20, len(history) - 1), chosen.mandate))
    assert figures["rte_in_sample"] == pytest.approx(figures["rte"], rel=1e-5)
