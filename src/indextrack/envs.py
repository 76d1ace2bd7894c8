"""The environments of `ppo`, for your own agent: gymnasium.make("indextrack.envs:IndexTracking-v1")."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import gymnasium
import numpy as np
import torch

from indextrack.arrays import Floats
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Policy
from indextrack.fund.simulator import simulate
from indextrack.market.market import Market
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
        if study.config["method"]["ppo"]["anchor"] == "adaptive":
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
    """IndexTracking-v1: the agent sets the inputs of `adaptive`, as `ppo` does by default.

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


# Gymnasium warns that v0 is out of date once there is a v1; both are kept.
gymnasium.register("IndexTracking-v0", entry_point="indextrack.envs:IndexTracking")
gymnasium.register("IndexTracking-v1", entry_point="indextrack.envs:SteeredTracking")
