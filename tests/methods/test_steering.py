"""The learners from the anchor `adaptive`."""

import runpy
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_for_stable_baselines
from untidy import untidy_market, without_prices

from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.methods.anchored.steering import action as actions
from indextrack.methods.anchored.steering import direct, folds, markets
from indextrack.methods.anchored.steering.episode import Rollout
from indextrack.methods.anchored.steering.policy import SteeredPolicy

from cases import QUICK, ROOT, SMALL, STEERING, backtest, first_window, study, synthetic

ZERO = np.zeros(len(actions.NAMES))
TERMS = {
    "daily": "costs=none",
    "fund": "preset=fund fund.wealth=3e8",
    "account": "preset=account limits.max_assets=5 limits.max_weight=0.4",
    "value": "objective=value limits.max_group=0.4 limits.min_weight=0.03 windows.universe=members",
}


def curriculum(*overrides, market=None):
    chosen = study(STEERING, *overrides)
    history = first_window(chosen, market)[2]
    found = chosen.method("ppo").curriculum(history, chosen.mandate)
    found.open_until(len(history) - 1)
    return found


def steered(act, *overrides, market=None):
    chosen = study(*overrides)
    view, window, history = first_window(chosen, market)
    adaptive = chosen.method("adaptive")
    state = {"tuned": adaptive.tuned(history, chosen.mandate)}
    return simulate(SteeredPolicy(adaptive, 21, state, chosen.mandate, act), view, window, chosen.mandate)


def gradients(episode, point):
    """Ours, and by finite differences of the simulator."""
    free = torch.tensor(point, requires_grad=True)
    direct.relative_score(episode, lambda _: free)[1].backward()

    def ratio(action):
        return 1 - Rollout(episode).finished(lambda _: action).savings().mean()

    differences = np.array([(ratio(point + step) - ratio(point - step)) / 2e-4 for step in 1e-4 * np.eye(len(ZERO))])
    assert np.abs(differences).max() > 1e-3
    return free.grad.numpy(), differences


def noisy(market):
    noise = np.random.default_rng(0).normal(0, 0.001, len(market)).cumsum()
    return replace(market, index=market.index * np.exp(noise), caps=None, volume=np.full(market.prices.shape, 1e6))


@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_an_action_of_zero_is_adaptive_and_so_is_a_tiny_one(terms):
    market = untidy_market(0)
    expected = backtest("adaptive", *terms.split(), market=market).weights
    assert steered(lambda _: ZERO, *terms.split(), market=market).weights == pytest.approx(expected, abs=1e-12)
    assert steered(lambda _: ZERO + 1e-12, *terms.split(), market=market).weights == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_wild_actions_meet_the_limits_which_the_simulator_checks(terms):
    rng = np.random.default_rng(0)
    found = steered(lambda _: rng.uniform(-5, 5, len(ZERO)), *terms.split(), market=untidy_market(1))
    assert np.isfinite(found.journal.after).all()
    assert np.abs([list(decision.action.values()) for decision in found.decisions]).max() == actions.BOUND


def test_the_trading_actions_do_what_they_are_named():
    def figures(*overrides, **action):
        chosen = np.array([action.get(name, 0.0) for name in actions.NAMES])
        return measure(steered(lambda _: chosen, "preset=account", *overrides, market=noisy(synthetic())))

    less, plain, more = (figures("tax=none", urgency=each)["turnover"] for each in (-1, 0, 1))
    assert less < plain < more
    assert figures(urgency=2, defer_gains=3)["tax"] < figures(urgency=2, defer_gains=-3)["tax"]
    assert figures("objective=value", less_cash=1)["cash_flow"] == 0 != figures("objective=value")["cash_flow"]


@pytest.mark.parametrize(
    "terms",
    ["costs=none", "preset=fund fund.wealth=1e7 costs.per_share=0 costs.minimum=0", "costs=none objective=value"],
    ids=["daily", "fund", "value"],
)
def test_gradients_agree_with_finite_differences_of_the_simulator(terms):
    episode = curriculum(*terms.split(), market=noisy(synthetic())).fold(400, 484)
    found, differences = gradients(episode, np.random.default_rng(0).normal(0, 0.3, len(ZERO)))
    assert found == pytest.approx(differences, abs=0.03 * np.abs(differences).max())


@pytest.mark.parametrize("limit", ["limits.max_assets=6", "limits.max_weight=0.09"])
def test_the_gradient_holds_where_the_closing_trade_ends_on_a_bound(limit):
    terms = "preset=fund fund.wealth=1e7 costs.per_share=0 costs.minimum=0 method.adaptive.tuning.trials=0"
    market = noisy(synthetic("data.weighting=equal", "data.assets=12"))
    point = np.random.default_rng(0).normal(0, 0.3, len(ZERO))
    point[actions.URGENCY] = -0.5
    found, differences = gradients(curriculum(*terms.split(), limit, market=market).fold(400, 484), point)
    assert found == pytest.approx(differences, abs=0.05 * np.abs(differences).max())


def test_the_closing_credits_the_losses_that_are_carried():
    episode = curriculum("preset=account", "costs.minimum=0", "costs.per_share=0", "costs.proportional=0").fold(
        400, 442
    )
    waiting = Rollout(episode).finished(lambda _: ZERO).book
    waiting.basis[0], waiting.losses[0] = waiting.holdings[0], 0
    harvested = waiting.copy()
    harvested.losses[0, -1] = 0.01 * waiting.holdings.sum()
    without, with_losses = (episode.valuation.beside_the_anchor(book.account()).value for book in (waiting, harvested))
    gain = without - with_losses
    assert 0 < gain / 252**0.5 <= 0.01 * 0.26 * 0.15 + 1e-12  # the rate of tax, and loss_value


@pytest.mark.parametrize(("weight", "ending"), [(0, (False, True)), (1, (True, False))])
def test_an_episode_that_pays_for_what_it_leaves_is_terminated(weight, ending):
    env = gymnasium.make("indextrack.envs:IndexTracking-v1", overrides=[*SMALL, f"objective.cost_weight={weight}"])
    env.reset(seed=0)
    while not any(found := env.step(ZERO.astype(np.float32))[2:4]):
        pass
    assert found == ending


def test_the_rewards_add_up_to_the_change_in_score():
    episode = curriculum("preset=account", market=noisy(synthetic())).fold(400, 505)
    rollout, rewards = Rollout(episode), []
    while not rollout.is_over:
        rollout.step(ZERO + 0.3)
        rewards.append(rollout.reward())
    assert np.mean(rewards) == pytest.approx(
        1 - (rollout.totals[-1] + rollout.terminal_cost().value) / episode.anchor_totals[-1]
    )
    assert np.mean(rewards) != 0


@pytest.mark.parametrize("weight", [0, 1])
def test_a_fund_that_puts_off_its_trades_is_charged_for_them_if_costs_count(weight):
    terms = "preset=fund", "fund.wealth=1e7", "method.adaptive.urgency=10", f"objective.cost_weight={weight}"
    episode = curriculum(*terms, market=noisy(synthetic("data.weighting=equal"))).fold(400, 505)
    idle = Rollout(episode).finished(lambda _: -3.0 * (np.arange(len(ZERO)) == actions.URGENCY))
    assert Rollout(episode).finished(lambda _: ZERO).terminal_cost().value == 0
    assert np.sign(idle.terminal_cost().value) == weight


def test_no_episode_sees_a_row_after_its_round_s_boundary():
    market, found = untidy_market(2), []
    later = np.arange(len(market))[:, None] > 400
    for factor in (1, np.random.default_rng(0).uniform(0.5, 2, market.adjusted.shape)):
        changed = replace(market, adjusted=np.where(later, market.adjusted * factor, market.adjusted))
        lessons = curriculum("preset=fund", "method.adaptive.tuning.trials=0", market=changed)
        lessons.open_until(400)
        rng = np.random.default_rng(0)
        found.append([lessons.draw(rng).anchor_totals for _ in range(12)])
    assert found[0] == found[1]
    assert folds.boundaries(lessons, rounds=4, validation_days=90) == [431, 461, 491, 521]


def test_accounts_start_with_gains_and_carried_losses():
    lessons, rng = curriculum("preset=account"), np.random.default_rng(0)
    accounts = [Rollout(lessons.draw(rng)).account for _ in range(8)]
    assert all(account.weights.sum() == pytest.approx(1) for account in accounts)
    assert all((account.basis != account.holdings).any() for account in accounts)
    assert 0 < sum(account.losses > 0 for account in accounts) < 8


def test_a_resampled_market_goes_on_with_the_returns_of_the_drawn_days():
    market, rows = synthetic(), np.array([7, 8, 200, 201])
    longer = markets.continued(market.until(100), market, rows)
    assert longer.returns == pytest.approx(np.vstack([market.returns[:100], market.returns[rows - 1]]))
    assert (np.diff(longer.dates).astype(int) > 0).all()


@pytest.mark.parametrize("name", ["ppo", "direct"])
def test_it_keeps_an_anchor_that_it_cannot_beat_and_says_so(name):
    kept = backtest(name, STEERING, f"method.{name}.margin=0.9")
    assert measure(kept)["kept_anchor"] == 1
    assert kept.weights == pytest.approx(backtest("adaptive").weights)


@pytest.mark.parametrize("name", ["direct", "rolling"])
@pytest.mark.parametrize("first_member", [300, 519])
def test_members_and_volume_that_start_late_are_survived(name, first_member):
    market = noisy(synthetic())
    market.volume[:400] = np.nan
    member = np.tile(np.arange(len(market))[:, None] >= first_member, len(market.assets))
    found = backtest(name, "preset=fund", "fund.wealth=1e7", market=replace(market, member=member))
    assert found.weights.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("limit", ["limits.max_weight=0.13", "limits.exclude=[S1,S2,S3,S4,S5,S6]"])
def test_a_subset_leaves_the_fund_as_invested_as_the_whole_market_does(limit):
    lessons, rng = curriculum(limit), np.random.default_rng(0)
    assert [Rollout(lessons.draw(rng)).account.weights.sum() for _ in range(10)] == pytest.approx([1] * 10)


def test_a_made_up_index_keeps_the_move_across_a_gap():
    tidy = synthetic().until(320)
    both = tidy, without_prices(tidy, [300], range(8))
    whole, gapped = (markets.with_made_up_index(each, 280, True, np.random.default_rng(0)).index for each in both)
    assert gapped[-1] == pytest.approx(whole[-1])


def test_direct_learns_to_trust_a_misleading_prior_less():
    market = synthetic()
    market = replace(market, caps=market.caps[:, ::-1])
    fixed = "method.adaptive.tuning.trials=0", "method.adaptive.shrinkage=3"
    budget = "method.direct.steps=12", "method.direct.learning_rate=0.03", "method.direct.steering.subsets=1"
    real = "method.direct.steering.made_up=0", "method.direct.episodes.resampled=0"
    learned = backtest("direct", *fixed, *budget, *real, market=market)
    assert measure(learned)["rte"] < 0.9 * measure(backtest("adaptive", *fixed, market=market))["rte"]


def test_ppo_finds_the_band_that_dynamic_programming_finds(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    problem = runpy.run_path(str(ROOT / "benchmarks/solvable.py"))
    policy, score = problem["learn"](
        problem["market"](1260), 0, "method.ppo.rounds=3", "method.ppo.validation_days=252"
    )
    optimum = score(problem["Band"](problem["optimal_band"](201)))
    assert score(policy.anchor()) > 1.15 * optimum
    assert score(policy) < 1.05 * optimum


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
def test_the_environment_passes_both_checkers_and_scores_zero_as_adaptive():
    settings = "windows.universe=members", "tax=italy"
    made = gymnasium.make("indextrack.envs:IndexTracking-v1", overrides=[*SMALL, *QUICK, *settings])
    check_env(made.unwrapped, skip_render_check=True)
    check_for_stable_baselines(made.unwrapped)
    made.reset(seed=0)
    assert made.step(ZERO.astype(np.float32))[1] == 0
    assert made.unwrapped.backtest(lambda _: ZERO)["score"] == pytest.approx(
        measure(backtest("adaptive", *settings))["score"]
    )
