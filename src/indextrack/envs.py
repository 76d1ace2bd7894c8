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
from indextrack.methods.ppo.compact import AnchorGame, CompactPPO
from indextrack.methods.ppo.env import TrackingEnv
from indextrack.study import checks, tasks


class IndexTracking(TrackingEnv):
    """Episodes come from the history before the first test window, which `backtest` then scores."""

    def __init__(self, overrides: Sequence[str] = (), market: Market | None = None, render_mode: None = None) -> None:
        self._study = study = Study(compose([*overrides, "methods=[ppo]"]))
        if study.windows.universe != "throughout":
            raise UserError("The environment's spaces have a fixed size; it needs windows.universe=throughout.")
        market = study.source.load() if market is None else market
        first = study.windows.over(market)[0]
        checks.check_data(study, market, [first])
        self._view, self._window, _ = study.windows.view(market, first)
        history = replace(self._view.until(self._window.start), resamples=tasks.draw_resamples(study, market, first)[0])
        self._method, self.assets = cast(CompactPPO, study.method("ppo")), history.assets
        arena, self._drift = self._method.prepare(history, study.mandate)
        super().__init__(AnchorGame(arena))

    def backtest(self, act: Callable[[Floats], Floats]) -> dict[str, float]:
        """The figures of results.csv for an agent, given as a function from an observation to an action."""

        def actions(observations: torch.Tensor) -> torch.Tensor:
            return torch.from_numpy(np.array(act(observations[0].numpy()), float))[None]

        mandate = self._study.mandate
        policy = TiltPolicy(self._method, {"drift": self._drift}, mandate, actions)
        return measure(simulate(policy, self._view, self._window, mandate))


gymnasium.register("IndexTracking-v0", entry_point="indextrack.envs:IndexTracking")
