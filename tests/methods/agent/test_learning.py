"""That the agent learns, from its rewards and from the past alone, and what it makes of the data that it is given."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from indextrack import UserError
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.methods.adaptive.expected import ExpectedError
from indextrack.methods.agent import features, moves
from indextrack.methods.agent.env import StockEnvs
from indextrack.methods.agent.network import Network
from indextrack.methods.agent.observation import NAMES
from indextrack.methods.agent.portfolios import Portfolios
from indextrack.methods.agent.training import train

from cases import backtest, first_window, shell, study, synthetic


def budget(name="ppo", rollouts=24):
    return tuple(f"method.{name}.training.{each}" for each in (f"rollouts={rollouts}", "revisions=8", "stocks=256"))


def unsized(assets=10):
    """Its caps would give the index's weights away."""
    return replace(synthetic(f"data.assets={assets}"), caps=None)


def error(name, *overrides, market, seed=0):
    return measure(backtest(name, *overrides, market=market, seed=seed))["error"]


def fitted(*overrides, market=None):
    chosen = study(*overrides)
    view, window, history = first_window(chosen, market)
    policy = chosen.method("ppo").fit(history, chosen.mandate, np.random.default_rng(0))
    return policy, lambda policy, view=view: simulate(policy, view, window, chosen.mandate), view


def test_training_on_the_true_rewards_is_what_closes_the_gap_from_equal_weights(monkeypatch):
    """On shuffled rewards the network wanders. One that happens to lean the right way can track well, and one that
    leans the other way is far worse than equal weights, so only their mean says anything."""
    market = unsized(20).take(slice(None), slice(10))
    equal, best = (error(name, market=market) for name in ("equal", "adaptive"))

    def closed(*overrides, seeds=3):
        errors = [error("ppo", *budget(), *overrides, market=market, seed=seed) for seed in range(seeds)]
        return (equal - np.array(errors)) / (equal - best)

    assert closed().min() > 0.9
    assert closed("method.ppo.training.learning_rate=1e-12", "method.ppo.training.rollouts=1").max() < 0.2
    true_rewards, rng = Portfolios.rewards, np.random.default_rng(0)
    monkeypatch.setattr(Portfolios, "rewards", lambda *arguments: rng.permutation(true_rewards(*arguments)))
    assert closed(seeds=12).mean() < 0.2


@pytest.mark.parametrize("name", ["a2c", "sac"])
def test_the_other_algorithms_learn_too(name):
    market = unsized()
    assert error(name, *budget(name, 40), market=market) < 0.3 * error("equal", market=market)


@pytest.mark.parametrize("name", ["ppo", "a2c", "sac"])
def test_the_stored_network_acts_as_the_librarys_policy_does(name, monkeypatch):
    chosen = study(f"method.{name}.training.averaged=0", f"method.{name}.training.hidden=[5,4]")
    agent, history, models = chosen.method(name), first_window(chosen)[2], []
    build = type(agent.training).model
    monkeypatch.setattr(type(agent.training), "model", lambda *given: models.append(build(*given)) or models[0])
    envs = StockEnvs(agent.curriculum(history, 400), 4, chosen.mandate.objective, truncates=False)
    network = Network.from_state(train(agent.training, envs, 0, lambda *_: None).to_state())
    observations = envs.reset()
    assert type(models[0]).__module__ == f"stable_baselines3.{name}.{name}"
    assert type(models[0].policy) is type(models[0]).policy_aliases["MlpPolicy"]
    assert network(observations) == pytest.approx(
        models[0].predict(observations, deterministic=True)[0][:, 0], abs=1e-5
    )


def test_the_curve_falls_from_equal_weights_and_ends_with_the_policy():
    policy = fitted(*budget(rollouts=8), "method.ppo.training.rounds=3", market=unsized())[0]
    curves = policy.curves
    assert curves["step"] == [8 * 260 * rollouts for rollouts in (0, 1, 2, 4, 8, 16, 24)]
    assert curves["error"][0] == pytest.approx(curves["error_of_equal"][0], rel=0.25)
    assert curves["error"][-1] < 0.2 * curves["error"][0] > curves["error_of_adaptive"][0]
    assert policy.responses["newton_medium"] + policy.responses["pull_medium"] > 0 == policy.responses["fund_published"]


def test_the_network_depends_on_neither_the_held_out_days_nor_their_rewards():
    """The history has 521 returns, of which the last 104 are held out. Bootstrap paths run through them too."""

    def layers(first_changed):
        market, rng = unsized(), np.random.default_rng(0)
        market.adjusted[first_changed:] *= rng.uniform(0.9, 1.1, market.adjusted[first_changed:].shape)
        episodes = "method.ppo.training.episodes.resampled=0.3", "method.ppo.training.episodes.made_up=0.3"
        state = fitted(*episodes, "method.ppo.training.rollouts=20", market=market)[0].state()
        return [layer.tolist() for layer in state["network"]["layers"].values()]

    assert layers(418) == layers(5000) != layers(417)


def test_a_poor_agent_is_used_all_the_same_and_says_so():
    market = unsized()
    policy, test, _ = fitted("method.ppo.training.learning_rate=1e-12", market=market)
    tested = test(policy)
    assert "on its held-out days, and adaptive" in policy.notes[0]
    assert measure(tested)["error"] > 0.7 * error("equal", market=market)
    assert np.mean(tested.forecasts) == pytest.approx(measure(tested)["rte"] * 252**0.5, rel=0.3)


def test_the_blend_mixes_the_two_targets():
    targets = [backtest("ppo", f"method.ppo.blend={blend}").decisions[3].index_weights for blend in (0, 0.25, 1)]
    assert targets[2] == pytest.approx(backtest("adaptive").decisions[3].index_weights, abs=1e-12)
    assert targets[1] == pytest.approx(0.75 * targets[0] + 0.25 * targets[2], abs=1e-12)
    assert np.abs(targets[0] - targets[2]).sum() > 1e-3


def test_a_days_target_does_not_depend_on_the_decisions_before_it():
    policy, test, _ = fitted()
    monthly, often = (test(replace(policy, every=every)).decisions for every in (21, 3))
    assert monthly[5].index_weights == pytest.approx(often[35].index_weights, abs=1e-5)


@pytest.mark.parametrize("first_published", [0, 521])
def test_published_weights_are_used_even_if_there_are_only_todays(first_published):
    whole = synthetic("data.assets=150")
    weights = whole.caps / whole.caps.sum(axis=1, keepdims=True)
    weights[:first_published] = np.nan
    # With more stocks than days, returns alone cannot tell the weights.
    days = "windows.train_start=2002-09-01", "windows.start=2003-01-02", "windows.end=2003-04-30"
    unaided, aided = (
        error("ppo", *budget(), *days, "costs=none", market=replace(whole, caps=None, weights=each))
        for each in (None, weights)
    )
    assert aided < 0.1 * unaided


def test_it_does_without_published_weights_that_go_wrong():
    whole = synthetic("data.assets=10")
    weights = whole.caps / whole.caps.sum(axis=1, keepdims=True)
    weights[560:] = weights[560:, ::-1]
    tested = backtest("ppo", *budget(), market=replace(whole, caps=None, weights=weights))
    assert "stale or wrong" in tested.decisions[-1].note and not tested.decisions[0].note
    assert measure(tested)["error"] < 0.1 * error("equal", market=whole)


@pytest.mark.parametrize("name", ["adaptive", "ppo"])
@pytest.mark.parametrize("files", ["daily", "today's"])
def test_a_change_of_members_is_followed_and_not_taken_for_a_wrong_file(name, files):
    """A week before the decision on row 563, one stock takes another's place."""
    whole = synthetic("data.assets=20")
    joiner, leaver = np.argsort(whole.caps[558])[-4:-2]
    member = np.ones(whole.caps.shape, bool)
    member[:558, joiner] = member[558:, leaver] = False
    weights = whole.caps * member / (whole.caps * member).sum(axis=1, keepdims=True)
    index = np.cumprod([100, *(1 + (weights[:-1] * whole.returns).sum(axis=1))])
    published = weights if files == "daily" else np.where(np.arange(len(whole))[:, None] == 563, weights, np.nan)
    market = replace(whole, caps=None, index=index, weights=published, member=member)
    terms = ("windows.universe=members", *budget())
    if files == "today's":
        terms += (f"windows.start={whole.dates[563]}", f"windows.end={whole.dates[565]}")
    tested = backtest(name, *terms, market=market)
    target = tested.decisions[2 if files == "daily" else 0].index_weights
    assert target[tested.market.assets.index(whole.assets[joiner])] == pytest.approx(weights[563, joiner], rel=0.1)
    if files == "daily":  # the index's own shares are not blamed for the days on which it had others
        past = tested.history.until(563)
        forecast = study(*terms).method("adaptive").fit(past, tested.mandate, None).forecast(past)
        assert ExpectedError(past, replace(forecast, error=1e-4))(past.weights[-1]) < 2e-4


def test_a_stock_returns_from_a_long_halt_with_its_weight():
    market = unsized()
    largest = int(synthetic("data.assets=10").caps[540].argmax())
    market.adjusted[550:575, largest] = np.nan
    before, out, after = backtest("ppo", *budget(), "windows.universe=members", market=market).weights[1:4, largest]
    assert out == 0 and after == pytest.approx(before, rel=0.2)


def test_data_that_differs_from_that_of_the_training_is_named():
    policy, test, view = fitted()
    weights = view.caps / view.caps.sum(axis=1, keepdims=True)
    with_weights = test(policy, replace(view, weights=weights)).decisions[0]
    assert "trained without data.weights" in with_weights.note
    assert with_weights.index_weights == pytest.approx(test(policy).decisions[0].index_weights)
    assert "may track badly without" in test(policy, replace(view, caps=None)).decisions[0].note


@pytest.mark.parametrize("case", ["weekly", "monthly", "3 stocks", "a quarter", "gaps"])
def test_it_beats_equal_weights_on_little_data(case):
    market, overrides = unsized(3 if case == "3 stocks" else 10), ()
    if step := {"weekly": 5, "monthly": 21}.get(case):
        market = replace(market.take(slice(None, None, step)), periods_per_year=round(260 / step))
    if case == "a quarter":
        overrides = "windows.start=2003-01-02", "windows.train_start=2002-10-01", "windows.end=2003-12-31"
    if case == "gaps":
        market.adjusted[:521][np.random.default_rng(0).random((521, 10)) < 0.1] = np.nan
    assert error("ppo", *budget(), *overrides, market=market) < 0.6 * error("equal", *overrides, market=market)


def test_a_network_for_other_features_is_refused():
    chosen, state = study(), fitted()[0].state()
    with pytest.raises(UserError, match="train it again"):
        chosen.method("ppo").restore(state | {"features": NAMES[1:]}, chosen.mandate)


def test_the_warm_up_compiles_each_loop_for_the_types_that_training_gives_it():
    script = """
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.methods.agent import features, moves, warm_up
warm_up.compile_loops(Study(compose()).mandate.objective)
print([each.signatures for each in (features.observe, moves.revise, moves.reward, moves.advance)])
"""
    fitted()
    trained = [each.signatures for each in (features.observe, moves.revise, moves.reward, moves.advance)]
    assert all(trained) and shell([sys.executable, "-c", script]).strip() == str(trained)
