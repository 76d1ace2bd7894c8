"""What `budget=laptop` changes in the training of the papers' agent, and the papers' own algorithm."""

import numpy as np
import pytest
import torch
from gymnasium.spaces import Box

from indextrack.errors import UserError
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.market.windows import Window
from indextrack.methods.paper_agent import flat
from indextrack.methods.paper_agent.advantages import OwnAdvantages
from indextrack.methods.paper_agent.mdp import PaperMDP
from indextrack.methods.paper_agent.narrow import Products
from indextrack.methods.paper_agent.ppo import PaperAgent, _Buffer

from cases import backtest, first_window, study

VARIANTS = ["peng", "v1", "v2", "v3", "v4"]


def own(settings):
    return [f"method.ppo_paper.{each}" for each in settings.split()]


def environment(*overrides):
    chosen = study(*overrides)
    return PaperMDP(chosen.method("ppo_paper"), first_window(chosen)[2], chosen.mandate)


def fit(*overrides):
    chosen = study(*overrides)
    return chosen.method("ppo_paper").fit(first_window(chosen)[2], chosen.mandate, np.random.default_rng(0))


def reward(mdp, actions, paths):
    return mdp.reward(actions, mdp.broker.open(len(paths)), mdp.broker.open(len(paths)), paths)


def split(mdp, drawn, mean, paths):
    """Each action's own advantage, and the reward that they share."""
    advantages = OwnAdvantages(mdp)
    shared = reward(advantages, np.hstack([drawn, mean]), paths)
    return advantages.own / drawn.shape[1], shared / drawn.shape[1]


def some_periods(mdp):
    """Two sets of actions, some beyond the bounds, for periods of which the last is cut short by the data's end."""
    paths = mdp.episodes.historical(np.array([30, 200, mdp.episodes.last - 20]))[:, :64]
    return *np.random.default_rng(0).normal(0, 0.7, (2, 3, mdp.action_space.shape[0])), paths


def taken_back_one_by_one(mdp, drawn, mean, paths):
    """By how much the simulator's reward falls when one action alone is put back to its mean."""
    axes = np.eye(drawn.shape[1]) if mdp.axes is None else mdp.axes
    others = [drawn - np.outer((drawn - mean) @ axis, axis) for axis in axes.T]
    return np.column_stack([reward(mdp, drawn, paths) - reward(mdp, each, paths) for each in others])


@pytest.mark.parametrize("objective", [(), ("objective=shortfall", "objective.q=3")])
@pytest.mark.parametrize("variant", VARIANTS)
def test_without_fees_an_own_advantage_is_what_the_action_added(variant, objective):
    mdp = environment("costs=none", *objective, *own(f"variant={variant}"))
    periods = some_periods(mdp)
    advantages, shared = split(mdp, *periods)
    assert advantages == pytest.approx(taken_back_one_by_one(mdp, *periods), abs=1e-9)
    assert shared == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("variant", ["peng", "v4"])
@pytest.mark.parametrize("cash_rule", [0, 0.5])
def test_for_a_gap_in_value_it_is_nearly_that(cash_rule, variant):
    mdp = environment("costs=none", "objective=value", f"objective.cash_rule={cash_rule}", *own(f"variant={variant}"))
    periods = some_periods(mdp)
    exact = taken_back_one_by_one(mdp, *periods)
    assert split(mdp, *periods)[0] == pytest.approx(exact, abs=0.1 * np.abs(exact).max())


def test_with_the_shared_reward_the_gradient_is_that_of_the_reward_after_fees():
    mdp, rng = environment("costs=per_share", "costs.per_share=2"), np.random.default_rng(0)
    noise, paths = 0.3 * rng.normal(size=(40_000, 8)), np.tile(np.arange(400, 404), (40_000, 1))
    advantages, shared = split(mdp, noise, np.zeros_like(noise), paths)
    steps = 0.01 * np.eye(8)
    slopes = [(reward(mdp, noise + step, paths) - reward(mdp, noise - step, paths)).mean() / 0.02 for step in steps]
    close = pytest.approx(slopes, abs=0.05 * np.abs(slopes).max())
    assert ((advantages + shared[:, None]) * noise).mean(axis=0) / 0.3**2 == close
    assert (advantages * noise).mean(axis=0) / 0.3**2 != close


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_actions_first_ratio_is_one(variant):
    mdp = environment("objective=value", *own(f"variant={variant} holdings=true updates.own_advantages=true"))
    agent = PaperAgent(mdp.networks().eval(), mdp, mdp.design.updates, 1e-30)
    assert agent.run_round(0)["reward"] < -0.001  # the papers' reward, and not the small rest that PPO is given
    assert agent.model.logger.name_to_value["train/approx_kl"] == pytest.approx(0, abs=1e-6)
    assert agent.model.rollout_buffer.advantages.shape[-1] == 9


@pytest.mark.parametrize(("target", "expected"), [("lambda", [2.25, 4.0]), ("discounted", [3.0, 4.0])])
def test_the_values_target_by_hand(target, expected):
    """Rewards of 1 and 2, values of 0 and 1, and then of 4: the residuals are 1.5 and 3."""
    space = Box(-1, 1, (1,))
    buffer = _Buffer(2, space, space, "cpu", gae_lambda=0.5, gamma=0.5, value_target=target, split=None)
    for gained, value in ((1, 0.0), (2, 1.0)):
        buffer.add(np.zeros(1), np.zeros(1), gained, False, torch.tensor([value]), torch.zeros(1))
    buffer.compute_returns_and_advantage(torch.tensor([4.0]), np.zeros(1))
    assert (buffer.returns.ravel().tolist(), buffer.advantages.ravel().tolist()) == (expected, [2.25, 3.0])


@pytest.mark.parametrize("lookback", [1, 7, 40])
def test_the_narrow_first_layer_is_a_wide_one(lookback):
    torch.manual_seed(0)
    series = np.random.default_rng(0).normal(1, 1, (30, 5))
    states = flat.States(series, np.array([0, 1]), lookback)
    products, rows = Products(states, 30), states.rows()
    assert products.rows() == pytest.approx((rows @ rows.T / states.size).numpy(), abs=1e-5)
    narrow = flat.stack(30 + 2, 4, 2, 3, norms=True, quiet=False).eval()
    observations = torch.column_stack([torch.arange(30), torch.randn(30, 2)])
    with torch.no_grad():
        expected = narrow(products(observations)).numpy()
        assert products.widened(narrow)(states(observations)).numpy() == pytest.approx(expected, abs=1e-5)


def test_a_policy_trained_narrow_is_stored_with_the_papers_first_layer():
    policy = fit("budget=laptop", *own("lookback=100 held_out.last_rounds=1"))
    assert policy.state()["network"]["0.weight"].shape == (16, 100 * 9)


@pytest.mark.parametrize("resampled", [0, 1])
def test_the_held_out_days_stay_out_of_the_episodes_until_training_has_stopped(resampled, monkeypatch):
    chosen = study(
        "budget=laptop", *own(f"rounds=99 held_out.days=100 held_out.patience=2 episodes.resampled={resampled}")
    )
    history, latest, rewarded = first_window(chosen)[2], [], PaperMDP.reward

    def spy(mdp, actions, book, anchor_book, paths):
        latest.append(paths.max())
        return rewarded(mdp, actions, book, anchor_book, paths)

    monkeypatch.setattr(PaperMDP, "reward", spy)
    errors = chosen.method("ppo_paper").fit(history, chosen.mandate, np.random.default_rng(0)).curves["validation"]
    assert np.argmin(errors) == len(errors) - 3 < 96
    by_round = np.reshape(latest, (len(errors) + 5, -1))
    assert (by_round[:-5].max(), by_round[-5:].max()) == (len(history) - 101, len(history) - 1)


def test_the_policy_is_the_network_with_the_least_error_on_the_held_out_days():
    chosen = study("budget=laptop", *own("rounds=99 held_out.days=100 held_out.patience=2 held_out.last_rounds=0"))
    history = first_window(chosen)[2]
    policy = chosen.method("ppo_paper").fit(history, chosen.mandate, np.random.default_rng(0))
    tested = simulate(policy, history, Window(0, 0, len(history) - 101, len(history) - 1), chosen.mandate)
    errors = policy.curves["validation"]
    assert measure(tested)["error"] * 10_000 * 252**0.5 == pytest.approx(min(errors), rel=1e-5)
    assert errors[-1] > 1.001 * min(errors)


def test_the_rates_fall_in_the_last_rounds_and_the_papers_gradients_are_not_clipped(monkeypatch):
    seen, run_round = [], PaperAgent.run_round

    def spy(agent, seed):
        point = run_round(agent, seed)
        seen.append([*(group["lr"] for group in agent.optimiser.param_groups), agent.model.max_grad_norm])
        return point

    monkeypatch.setattr(PaperAgent, "run_round", spy)
    fit("budget=laptop", *own("rounds=1 held_out.last_rounds=2 learning_rate=0.001 updates.max_grad_norm=null"))
    assert seen == [[0.001, 0.03, np.inf], [0.001, 0.03, np.inf], [0.0005, 0.015, np.inf]]


@pytest.mark.parametrize("objective", ["return", "value"])
def test_it_learns_the_best_weights_within_pengs_bound(objective):
    """The index is one of eight stocks, so its action is 1 and the others' are -1."""
    settings = own("rounds=12 updates.iterations=4 updates.bias_rate=0.05 learning_rate=1e-5 policy_layers=2")
    result = backtest("ppo_paper", "budget=laptop", "data.members=1", f"objective={objective}", *settings)
    assert result.weights[:, 0] == pytest.approx(np.e**2 / (np.e**2 + 7), abs=0.02)
    if objective == "value":
        assert result.decisions[0].cash_rule == pytest.approx(0.5, abs=0.01)


def test_a_device_that_is_not_there_is_refused():
    for device in ("cuda:99", "gpu"):
        with pytest.raises(UserError, match=f"device={device} cannot be used here"):
            fit(*own(f"device={device}"))


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_networks_leave_no_tensor_behind_on_the_cpu(variant, narrow):
    """Torch's device `meta` computes nothing, but refuses to mix with another device as a GPU does."""
    mdp = environment(*own(f"variant={variant} holdings=true"))
    networks = mdp.networks(Products(mdp.states, 16) if narrow else None).to("meta").eval()
    distribution, values = networks(torch.zeros(4, 10, device="meta"))
    (distribution.log_prob(distribution.sample()) + distribution.entropy() + values[:, 0]).sum().backward()
    assert {tensor.device.type for tensor in (*networks.parameters(), *networks.buffers())} == {"meta"}
    assert networks.std[0].weight.grad.is_meta


def test_a_fit_has_its_threads_and_gives_them_back(monkeypatch):
    before, during, run_round = torch.get_num_threads(), [], PaperAgent.run_round
    monkeypatch.setattr(PaperAgent, "run_round", lambda *own: during.append(torch.get_num_threads()) or run_round(*own))
    fit(*own("threads=3 rounds=1"))
    assert (during, torch.get_num_threads()) == ([3], before)
