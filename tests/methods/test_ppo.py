import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_for_stable_baselines

from indextrack.fund.metrics import measure
from indextrack.methods.anchored.tilting.ppo import AnchorMDP
from indextrack.methods.learning.agent import Agent
from indextrack.methods.learning.distributions import Gaussian
from indextrack.methods.learning.env import TrackingEnv, TrackingVecEnv
from indextrack.methods.learning.episodes import Episodes, EpisodeScheme

from cases import backtest, first_window, study


def mdp(*overrides):
    chosen = study("method.ppo.anchor=rolling", *overrides)
    return AnchorMDP(chosen.method("ppo").prepare(first_window(chosen)[2], chosen.mandate)[0])


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
def test_the_environment_passes_both_checkers():
    env = TrackingEnv(mdp())
    check_env(env, skip_render_check=True)
    check_for_stable_baselines(env)


@pytest.mark.parametrize("objective", ["return", "value"])
def test_an_action_of_zero_is_the_anchor_and_episodes_are_truncated(objective):
    env = TrackingVecEnv(mdp(f"objective={objective}"), 5)
    env.reset()
    endings = []
    for _ in range(13):
        _, rewards, ended, infos = env.step(np.zeros((5, *env.action_space.shape), np.float32))
        assert rewards == pytest.approx(0, abs=1e-3)
        endings += [infos[episode]["TimeLimit.truncated"] for episode in np.flatnonzero(ended)]
    assert len(endings) >= 5
    assert all(endings)


def test_the_last_state_is_bootstrapped():
    class Constant(torch.nn.Linear):
        def forward(self, observations):
            mean = torch.zeros(len(observations), *short.action_space.shape) * self.bias
            return Gaussian(mean, torch.full(mean.shape[1:], -30.0)), torch.full((len(observations), 1), 7.0)

    short, updates = mdp("method.ppo.episodes.periods=1"), study("method.ppo.anchor=rolling").method("ppo").updates
    agent = Agent(Constant(1, 1), short, updates, 1e-9)
    agent.run_round(0)
    assert agent.model.rollout_buffer.returns == pytest.approx(updates.gamma * 7, abs=1e-2)


def test_start_days_follow_the_scheme_and_paths_stay_in_the_training_days():
    history = first_window(study())[2]
    paths = Episodes(EpisodeScheme(periods=3, early=0.25, split=0.75, resampled=0.4), history, 10, 100, 400).draw(
        5000, np.random.default_rng(0)
    )
    assert (paths[:, 0] < 325).mean() == pytest.approx(0.25, abs=0.02)
    assert (paths[paths >= 0].min(), paths.max()) == (100, 400)
    jumped = ((np.diff(paths) != 1) & (paths[:, 1:] >= 0)).any(axis=1)
    assert 0.02 < jumped.mean() < 0.4


def test_resampling_single_days_gives_whole_episodes():
    history = first_window(study("resample.block=1"))[2]
    episodes = Episodes(EpisodeScheme(periods=3, early=0.25, split=0.75, resampled=1), history, 21, 100, 300)
    paths = episodes.draw(200, np.random.default_rng(0))
    assert (paths >= 0).all(axis=1).mean() > 0.9
    assert np.isin(paths, [-1, *range(100, 301)]).all()


def test_it_learns_from_equal_weights():
    budget = "method.ppo.updates.envs=128", "method.ppo.updates.iterations=6", "method.ppo.rounds=3"
    learned = backtest("ppo", "data.members=3", "method.ppo.anchor=equal", *budget)
    assert measure(learned)["rte"] < 0.7 * measure(backtest("equal", "data.members=3"))["rte"]


def test_it_keeps_an_anchor_that_it_cannot_beat_and_says_so():
    kept = backtest("ppo", "method.ppo.anchor=rolling", "method.ppo.margin=0.9")
    assert measure(kept)["kept_anchor"] == 1
    assert kept.weights == pytest.approx(backtest("rolling").weights)
