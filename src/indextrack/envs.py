"""The environment of `ppo`, for your own agent: gymnasium.make("indextrack.envs:IndexTracking-v0")."""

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
from indextrack.fund.simulator import simulate
from indextrack.market.market import Market
from indextrack.methods.learning.learner import TiltPolicy
from indextrack.methods.ppo.compact import AnchorMDP, CompactPPO
from indextrack.methods.ppo.env import TrackingEnv
from indextrack.study import checks, tasks


class IndexTracking(TrackingEnv):
    """Index tracking as a Gymnasium environment, with the observations, actions and reward of `ppo`.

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
        self._study = study
        if study.windows.universe == "members":
            raise UserError("The environment's spaces have a fixed size; it needs windows.universe=throughout.")
        market = study.source.load() if market is None else market
        first = study.windows.over(market)[0]
        self._view, self._window, note = study.windows.view(market, first)
        checks.show(study, market, note)
        resamples = tasks.draw_resamples(study, market, first)[0]
        history = replace(self._view.until(self._window.start), resamples=resamples)
        checks.check_histories(study, market, [history])
        self.assets = history.assets
        self._method = cast(CompactPPO, study.method("ppo"))
        data, self._drift = self._method.prepare(history, study.mandate)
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
        policy = TiltPolicy(self._method, {"drift": self._drift}, mandate, actions)
        return measure(simulate(policy, self._view, self._window, mandate))


gymnasium.register("IndexTracking-v0", entry_point="indextrack.envs:IndexTracking")
