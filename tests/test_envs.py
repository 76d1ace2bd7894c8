"""The stock-by-stock agent's environments, as a researcher uses them."""

import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as check_for_stable_baselines
from stable_baselines3.common.vec_env import VecMonitor
from untidy import untidy_market

from indextrack import UserError
from indextrack.envs import stock_envs
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.methods.agent.network import Network

from cases import QUICK, SMALL, backtest, first_window, study, synthetic


def whole_fund(*overrides, market=None):
    return gymnasium.make("indextrack.envs:IndexTracking-v2", overrides=[*SMALL, *QUICK, *overrides], market=market)


def test_the_whole_fund_passes_both_checkers_without_a_warning():
    env = whole_fund("windows.universe=members", market=untidy_market(0)).unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)
        check_for_stable_baselines(env)


def test_its_reward_is_the_mean_of_the_stocks_and_its_episodes_are_truncated():
    env = whole_fund()
    env.reset(seed=0)
    for _ in range(200):
        _, reward, terminated, truncated, info = env.step(np.linspace(-1, 1, 8, dtype=np.float32))
        assert reward == pytest.approx(info["rewards"].mean()) and info["rewards"].shape == (8,) and not terminated
        if truncated:
            break
    assert info["weights"][-1] > info["weights"][0] and info["weights"].sum() == pytest.approx(1)
    with pytest.raises(UserError, match="reset the environment"):
        env.step(np.zeros(8, np.float32))


def test_both_score_an_agent_as_a_study_does_though_a_stock_leaves():
    market, terms = untidy_market(1), ("tax=italy", "limits.max_weight=0.3")
    chosen = study(*terms)
    view, window, history = first_window(chosen, market)
    policy = chosen.method("ppo").fit(history, chosen.mandate, np.random.default_rng(0))
    expected = measure(simulate(policy, view, window, chosen.mandate))["score"]
    network, env = Network.from_state(policy.state()["network"]), whole_fund(*terms, market=market).unwrapped
    shape = len(env.assets), len(env.feature_names)
    assert stock_envs([*SMALL, *QUICK, *terms], market).backtest(network)["score"] == expected
    assert env.backtest(lambda seen: network(seen.reshape(shape)) / 5)["score"] == pytest.approx(expected, rel=1e-4)


def test_the_librarys_ppo_learns_on_the_stocks_environments():
    market = replace(synthetic(), caps=None)
    envs = stock_envs([*SMALL, *QUICK, "method.ppo.training.stocks=256"], market)
    monitored = VecMonitor(envs)
    model = PPO("MlpPolicy", monitored, 3e-3, n_steps=8, batch_size=512, n_epochs=1, gamma=0, seed=0).learn(60_000)
    figures = envs.backtest(lambda observations: model.predict(observations, deterministic=True)[0])
    assert monitored.episode_count >= 256
    assert figures["error"] < 0.3 * measure(backtest("equal", market=market))["error"]


def test_a_preset_blends_nothing_into_a_users_agent_and_a_joiner_is_refused_where_it_has_no_place():
    def score(*overrides):
        return stock_envs([*SMALL, *QUICK, "preset=account", *overrides]).backtest(lambda seen: 0 * seen[:, 0])["score"]

    assert score() == score("method.ppo.blend=0") > score("method.ppo.blend=0.5")
    env = whole_fund("windows.universe=members", market=untidy_market(0)).unwrapped
    with pytest.raises(UserError, match="A stock joins during the test"):
        env.backtest(lambda _: env.action_space.low)


def test_a_setting_of_the_anchored_learners_is_refused():
    with pytest.raises(UserError, match=r"Only IndexTracking-v0 and -v1 read method\.ppo\.margin"):
        stock_envs([*SMALL, "method.ppo.margin=0"])
