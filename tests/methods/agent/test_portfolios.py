"""The compiled features, moves and rewards, beside plain formulas on the market's own prices."""

from dataclasses import replace

import numpy as np
import pytest
from untidy import untidy_market, without_prices

from indextrack import UserError
from indextrack.methods.agent.curriculum import Curriculum, Episodes
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.observation import BOUND, NAMES
from indextrack.methods.agent.panel import Panel, Sight
from indextrack.methods.agent.portfolios import Portfolios

from cases import first_window, mandate, study, synthetic

DAY, STOCKS = 800, 6
RETURN = mandate().objective


def some_of_an_index():
    return synthetic("data.assets=12").take(slice(None), slice(STOCKS))


def portfolio_on(market, actions=None):
    """After one revision on `DAY` from unequal weights, which are also returned."""
    spans, rng = Spans.of(market), np.random.default_rng(0)
    portfolio = Portfolios(1, STOCKS, spans, 2, 5)
    portfolio.begin(0, Episode.cut(Panel.of(market), np.arange(STOCKS), np.array([DAY, DAY + 5]), spans))
    portfolio.positions.weights[:] = weights = rng.dirichlet(np.full(STOCKS, 5))
    if actions is not None:
        portfolio.revise(actions)
    return portfolio, weights


def of_shares(market, rows):
    """What one unit of each stock, as held on `DAY`, added to the gap in these returns."""
    levels = market.adjusted / market.index[:, None]
    return (market.active_returns * levels[:-1] / levels[DAY])[rows]


@pytest.mark.parametrize("objective", [RETURN, replace(RETURN, one_sided=True), replace(RETURN, q=3)])
def test_a_reward_is_what_the_stocks_own_move_took_off_the_coming_error(objective):
    market, actions = some_of_an_index(), np.array([1, -2, 0, 9, -0.5, 3])
    portfolio, before = portfolio_on(market, actions)
    moved = (np.sqrt(before) + 0.02 * actions.clip(-5, 5) / np.sqrt(STOCKS)) ** 2
    assert portfolio.positions.weights == pytest.approx(moved / moved.sum())

    def loss(weights):
        gaps = of_shares(market, slice(DAY, DAY + 42)) @ weights
        return (np.abs(np.minimum(gaps, 0) if objective.one_sided else gaps) ** objective.q).sum()

    # The stock's own move is taken back, and what that frees is spread over the portfolio.
    after, own = moved / moved.sum(), (moved - before) / moved.sum()
    without = [loss(after - own[i] * (np.eye(STOCKS)[i] - after)) for i in range(STOCKS)]
    expected = (np.array(without) / loss(after) - 1) * 2 / objective.q * np.sqrt(STOCKS) / 0.02
    assert portfolio.rewards(objective) == pytest.approx(expected, rel=2e-3, abs=1e-4)


def test_the_weights_drift_with_prices():
    market = some_of_an_index()
    portfolio, before = portfolio_on(market, np.zeros(STOCKS))
    portfolio.advance()
    grown = before * market.adjusted[DAY + 5] / market.adjusted[DAY]
    assert portfolio.positions.weights == pytest.approx(grown / grown.sum(), rel=1e-5)


def test_the_pull_is_a_t_statistic_and_the_newton_step_solves_its_system():
    market = some_of_an_index()
    portfolio, weights = portfolio_on(market)
    seen = dict(zip(NAMES, portfolio.observe().T, strict=True))
    past = slice(DAY - 756, DAY)
    days = 0.5 ** (np.arange(756)[::-1] / 126) / np.abs(market.active_returns[past]).mean(axis=1).clip(0.004)
    days, returns = days / days.sum(), of_shares(market, past)
    moment = returns.T @ (days[:, None] * returns)
    error, slopes = weights @ moment @ weights, moment @ weights
    pull = (error - slopes) / np.sqrt(error * np.diag(moment) * (days @ days))
    assert np.sinh(seen["pull_medium"]) == pytest.approx(pull, rel=2e-3, abs=2e-3)

    damping = 0.5 / (1 / np.diag(moment)).sum() / (weights + 0.03 / STOCKS)
    system = np.block([[moment + np.diag(damping), np.ones((STOCKS, 1))], [np.ones(STOCKS), 0]])
    step = np.linalg.solve(system, np.append(-slopes, 0))[:-1]
    found = np.sinh(seen["newton_medium"]) / 10 / np.sqrt(STOCKS / (weights + 0.03 / STOCKS))
    assert np.linalg.norm(found - step) < 0.15 * np.linalg.norm(step)  # the iterations stop at a tenth


def test_an_observation_reads_no_later_day_and_a_reward_exactly_its_horizon():
    def from_day(day):
        market, rng = some_of_an_index(), np.random.default_rng(1)
        for panel in (market.adjusted, market.index, market.caps):
            panel[day:] *= rng.uniform(0.9, 1.1, panel[day:].shape)
        portfolio = portfolio_on(market, np.ones(STOCKS))[0]
        return portfolio.observe().tolist(), portfolio.rewards(RETURN).tolist()

    observations, rewards = from_day(5000)
    assert from_day(DAY + 1)[0] == observations != from_day(DAY)[0]
    assert from_day(DAY + 43)[1] == rewards != from_day(DAY + 42)[1]


def test_a_stock_earns_nothing_for_days_without_a_price():
    market = without_prices(some_of_an_index(), range(DAY + 1, DAY + 60), [2])
    rewards = portfolio_on(market, np.ones(STOCKS))[0].rewards(RETURN)
    assert rewards[2] == 0 and np.delete(rewards, 2).all()


@pytest.mark.parametrize("seed", range(6))
def test_any_actions_on_any_untidy_episode_leave_finite_features_and_whole_weights(seed):
    market, rng = untidy_market(seed), np.random.default_rng(seed)
    prices = np.where(rng.random(market.prices.shape) < 0.05 * seed, np.nan, market.adjusted)
    prices[300:, 6] *= 1e-9  # a bankruptcy
    prices[:, 7] = 5.0
    weights = np.where(np.arange(len(market))[:, None] > 400, market.caps / np.nansum(market.caps), np.nan)
    market = replace(market, adjusted=prices, weights=weights if seed % 2 else None)
    history = first_window(study("windows.universe=members", "windows.first=2004"), market)[2]
    lessons = Curriculum(Sight.of(history).shown(history), Episodes(resampled=0.3, made_up=0.3), history.resamples)
    size = len(history.assets)
    portfolio = lessons.portfolios(1, size)
    for _ in range(6):
        portfolio.begin(0, lessons.draw(size, rng))
        while not portfolio.ended[0]:
            assert (np.abs(portfolio.observe()) <= BOUND).all()
            assert portfolio.positions.weights.sum() == pytest.approx(1) and portfolio.positions.weights.min() >= 0
            portfolio.revise(rng.normal(-1, 4, size))
            assert np.isfinite(portfolio.rewards(RETURN)).all()
            portfolio.advance()


def test_no_episode_or_its_reward_reaches_past_the_history():
    history, rng = first_window(study())[2], np.random.default_rng(0)
    lessons = Curriculum(history.take(slice(400)), Episodes(resampled=0.4, made_up=0.2), history.resamples)
    known = (history.adjusted[1:400, 0] / history.adjusted[:399, 0]).astype(np.float32)
    for _ in range(30):
        episode = lessons.draw(8, rng)
        assert episode.revisions[-1] + 42 == len(episode.index_growth)
        assert np.isin(episode.growth[0], known).all()


@pytest.mark.parametrize(("actions", "message"), [(np.zeros(5), "gave 5"), (np.full(STOCKS, np.nan), "not finite")])
def test_wrong_actions_are_refused(actions, message):
    with pytest.raises(UserError, match=message):
        portfolio_on(some_of_an_index(), actions)
