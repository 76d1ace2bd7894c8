"""Environments for your own agent: `stock_envs()`, or gymnasium.make("indextrack.envs:IndexTracking-v2")."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import gymnasium
import numpy as np
import torch
from gymnasium.spaces import Box

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Policy
from indextrack.fund.simulator import simulate
from indextrack.market.market import Market
from indextrack.methods.agent import observation
from indextrack.methods.agent.env import StockEnvs
from indextrack.methods.agent.method import Agent
from indextrack.methods.agent.moves import LARGEST_ACTION
from indextrack.methods.anchored.steering.action import NAMES
from indextrack.methods.anchored.steering.day import STATE
from indextrack.methods.anchored.steering.method import Steering
from indextrack.methods.anchored.steering.policy import SteeredPolicy
from indextrack.methods.anchored.steering.ppo import SteeringMDP
from indextrack.methods.anchored.tilting.method import Tilting, TiltPolicy
from indextrack.methods.anchored.tilting.ppo import AnchorMDP
from indextrack.methods.learning.env import TrackingEnv
from indextrack.study import checks, tasks


class IndexTracking(TrackingEnv):
    """IndexTracking-v0: the observations, actions and reward of `ppo` from the anchors `rolling` and `equal`.

    Episodes come from the history before the first test window, which `backtest` then scores. A step is the
    `method.ppo.every` days to the next decision. An action of zero holds the anchor, and the reward is
    -log(error / the anchor's error over the same days). Episodes are truncated, never terminated.

    Args:
        overrides: Settings as on the command line, such as "windows.first=2021".
        market: The market to use in place of the configured data.
        render_mode: Accepted for Gymnasium's sake; nothing is rendered.

    Attributes:
        assets: The assets' names, in the order in which observations and actions hold them.

    Raises:
        UserError: If the settings or the data are unfit, or `windows.universe` is `members`.
    """

    def __init__(self, overrides: Sequence[str] = (), market: Market | None = None, render_mode: None = None) -> None:
        study = Study(compose([*overrides, "methods=[ppo]"]))
        if study.config["method"]["ppo"]["anchor"] in (None, "adaptive"):
            study = Study(compose([*overrides, "methods=[ppo]", "method.ppo.anchor=rolling"]))
        self._study = study
        if study.windows.universe == "members":
            raise UserError("This environment's spaces depend on the stocks; it needs windows.universe=throughout.")
        self._backtest, history = _first_window(study, market)
        self.assets = history.assets
        self._method = cast(Tilting, study.method("ppo"))
        data, self._holds_shares = self._method.prepare(history, study.mandate)
        super().__init__(AnchorMDP(data))

    def backtest(self, act: Callable[[Floats], Floats]) -> dict[str, float]:
        """Score an agent on the first test window, as a study scores a method.

        Args:
            act: The agent, as a function from one observation to one action.

        Returns:
            The figures of results.csv by column, such as `error`, `rte` and `cost`.
        """

        def actions(observations: torch.Tensor) -> torch.Tensor:
            return torch.from_numpy(np.array(act(observations[0].numpy()), float))[None]

        mandate = self._study.mandate
        policy = TiltPolicy(self._method, {"drift": self._holds_shares}, mandate, actions)
        return self._backtest(policy)


class SteeredTracking(TrackingEnv):
    """IndexTracking-v1: the agent sets the inputs of `adaptive`, as `ppo` does from that anchor.

    Episodes are drawn from the history before the first test window, as `method.ppo.steering` says, and `backtest`
    scores that window. An action of zero is `adaptive`, and every action meets the limits. The reward is what a step
    takes off the score, beside `adaptive`, in units of its mean step. Episodes are truncated. But where the score
    counts costs, the last reward also pays for the account that is left, and they are terminated.

    Args:
        overrides: Settings as on the command line, such as "windows.first=2021".
        market: The market to use in place of the configured data.
        render_mode: Accepted for Gymnasium's sake; nothing is rendered.

    Attributes:
        state_names: The entries of an observation, in order.
        action_names: The entries of an action, in order.

    Raises:
        UserError: If the settings or the data are unfit.
    """

    state_names = STATE
    action_names = NAMES

    def __init__(self, overrides: Sequence[str] = (), market: Market | None = None, render_mode: None = None) -> None:
        study = Study(compose([*overrides, "methods=[ppo]", "method.ppo.anchor=adaptive"]))
        self._backtest, history = _first_window(study, market)
        self._method = cast(Steering, study.method("ppo"))
        self._curriculum = self._method.curriculum(history, study.mandate)
        self._curriculum.open_until(len(history) - 1)
        super().__init__(SteeringMDP(self._curriculum.draw, funds_per_episode=1))

    def backtest(self, act: Callable[[Floats], Floats]) -> dict[str, float]:
        """Score an agent on the first test window, as a study scores a method.

        Args:
            act: The agent, as a function from one observation to one action.

        Returns:
            The figures of results.csv by column, such as `score`, `rte` and `cost`.
        """
        known = self._curriculum
        policy = SteeredPolicy(known.adaptive, self._method.every, {"tuned": known.tuned}, known.mandate, act)
        return self._backtest(policy)


class StockByStock(gymnasium.Env):
    """IndexTracking-v2: one paper portfolio of the stock-by-stock agent, with each stock's reward in `info`.

    An observation holds the features of the first asset, then those of the second, and so on. An action has a number
    from -1 to 1 for each asset, which stands for five times that in `stock_envs`. The reward is the mean of the stocks'
    own, which `info["rewards"]` lists. Episodes come from the history before the first test window, which `backtest`
    then scores. They are truncated, never terminated.

    Args:
        overrides: Settings as on the command line, such as "windows.first=2021".
        market: The market to use in place of the configured data.
        render_mode: Accepted for Gymnasium's sake; nothing is rendered.

    Attributes:
        assets: The assets' names, in the order in which observations and actions hold them.
        feature_names: The features of one asset, in order.

    Raises:
        UserError: If the settings or the data are unfit.
    """

    feature_names = observation.NAMES

    def __init__(self, overrides: Sequence[str] = (), market: Market | None = None, render_mode: None = None) -> None:
        self._window = _FirstWindow(overrides, market)
        self.assets = self._window.assets
        size = len(self.assets)
        self._portfolio = self._window.curriculum.portfolios(1, size)
        self.observation_space = Box(-observation.BOUND, observation.BOUND, (size * len(self.feature_names),))
        self.action_space = Box(-1, 1, (size,))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Floats, dict[str, Any]]:
        """Begin an episode, with equal weights."""
        super().reset(seed=seed)
        self._portfolio.begin(0, self._window.curriculum.draw(len(self.assets), self.np_random))
        return self._portfolio.observe().ravel(), {}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Revise the portfolio, and let five days pass. `info` has the stocks' `rewards`, and their new `weights`."""
        portfolio = self._portfolio
        portfolio.revise(LARGEST_ACTION * np.asarray(action))
        rewards, weights = portfolio.rewards(self._window.mandate.objective), portfolio.positions.weights.copy()
        portfolio.advance()
        info = {"rewards": rewards, "weights": weights}
        return portfolio.observe().ravel(), float(rewards.mean()), False, bool(portfolio.ended[0]), info

    def backtest(self, act: Callable[[Floats], Floats]) -> dict[str, float]:
        """Score an agent on the first test window, as a study scores `ppo`.

        Args:
            act: The agent, as a function from one observation to one action.

        Returns:
            The figures of results.csv by column, such as `score`, `rte` and `cost`.

        Raises:
            UserError: If a stock joins during the window, for which the spaces have no room.
        """

        def by_stock(observations: Floats) -> Floats:
            if len(observations) != len(self.assets):
                raise UserError("A stock joins during the test; use windows.universe=throughout, or stock_envs.")
            return LARGEST_ACTION * np.asarray(act(observations.ravel()))

        return self._window.backtest(by_stock)


class _ScoredStockEnvs(StockEnvs):
    """The environments on which `ppo` trains, which can also score an agent."""

    feature_names = observation.NAMES

    def __init__(self, window: "_FirstWindow") -> None:
        funds = window.agent.training.for_universe(window.curriculum.fund_size).funds
        super().__init__(window.curriculum, funds, window.mandate.objective, truncates=True)
        self.backtest = window.backtest


def stock_envs(overrides: Sequence[str] = (), market: Market | None = None) -> _ScoredStockEnvs:
    """Make the `VecEnv` on which `ppo` trains, with an environment for each stock of some paper portfolios.

    An observation is one stock's features, which `feature_names` lists, and an action is a number from -5 to 5.
    Episodes come from the history before the first test window. `backtest(act)` scores an agent on that window as a
    study scores `ppo`, and returns the figures of results.csv; `act` takes a row of features for each stock, and gives
    an action for each.

    Args:
        overrides: Settings as on the command line. `method.ppo.training.stocks` sets the number of environments.
        market: The market to use in place of the configured data.

    Raises:
        UserError: If the settings or the data are unfit.
    """
    return _ScoredStockEnvs(_FirstWindow(overrides, market))


class _FirstWindow:
    """The history before the first window, on which a user's agent trains, and that window, which tests it."""

    def __init__(self, overrides: Sequence[str], market: Market | None) -> None:
        config = compose(["method.ppo.blend=0", *overrides, "methods=[ppo]"])  # a preset's would flatter an agent
        if key := config["method"]["ppo"].get("anchored_by"):
            raise UserError(f"Only IndexTracking-v0 and -v1 read method.ppo.{key}; see method.ppo.training.")
        config["method"]["ppo"]["anchor"] = None  # an older project names one
        study = Study(config)
        self._score, self._history = _first_window(study, market)
        self.agent, self.mandate, self.assets = cast(Agent, study.method("ppo")), study.mandate, self._history.assets
        self.curriculum = self.agent.curriculum(self._history, len(self._history) - 1)

    def backtest(self, act: Callable[[Floats], Floats]) -> dict[str, float]:
        return self._score(self.agent.acting(act, self._untrained, self.mandate))

    @cached_property
    def _untrained(self) -> State:
        return self.agent.untrained(self._history, self.mandate)


def _first_window(study: Study, market: Market | None) -> tuple[Callable[[Policy], dict[str, float]], Market]:
    """What scores a policy on that window, and the history before it."""
    market = study.source.load() if market is None else market
    first = study.windows.over(market)[0]
    view, window, note = study.windows.view(market, first)
    checks.show(study, market, note)
    history = replace(view.until(window.start), resamples=tasks.draw_resamples(study, market, first)[0])
    checks.check_histories(study, market, [history])
    flows = study.flows(market)[0][first.start : first.end + 1]
    return lambda policy: measure(simulate(policy, view, window, study.mandate, flows=flows)), history


# Gymnasium warns that all but the last are out of date; they are different environments, and all are kept.
gymnasium.register("IndexTracking-v0", entry_point="indextrack.envs:IndexTracking")
gymnasium.register("IndexTracking-v1", entry_point="indextrack.envs:SteeredTracking")
gymnasium.register("IndexTracking-v2", entry_point="indextrack.envs:StockByStock")
