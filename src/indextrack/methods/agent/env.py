"""The agent's environment for stable-baselines3, in which each stock of each fund is an environment of its own."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from indextrack.arrays import Floats
from indextrack.fund.mandate import Objective
from indextrack.methods.agent import moves, observation
from indextrack.methods.agent.curriculum import Curriculum
from indextrack.methods.learning.env import SharedVecEnv


class StockEnvs(SharedVecEnv):
    """The stocks of some paper portfolios, each as an environment. Those of one fund end their episodes together.

    Args:
        curriculum: Where the episodes come from.
        funds: The number of portfolios, each of the curriculum's `fund_size`.
        objective: The error that the reward follows.
        truncates: Whether the end of an episode asks for the value of its last state. Without a discount that is
            of no use, and stable-baselines3 finds it for one stock at a time.
    """

    def __init__(self, curriculum: Curriculum, funds: int, objective: Objective, truncates: bool) -> None:
        self._curriculum, self._funds, self._objective, self._truncates = curriculum, funds, objective, truncates
        self._portfolios = curriculum.portfolios(funds, curriculum.fund_size)
        self._rng = np.random.default_rng()
        observations = Box(-observation.BOUND, observation.BOUND, (len(observation.NAMES),), np.float32)
        actions = Box(-moves.LARGEST_ACTION, moves.LARGEST_ACTION, (1,), np.float32)
        super().__init__(funds * curriculum.fund_size, observations, actions)

    def reset(self) -> Floats:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        for fund in range(self._funds):
            self._portfolios.begin(fund, self._curriculum.draw(self._curriculum.fund_size, self._rng))
        return self._portfolios.observe()

    def step_wait(self) -> VecEnvStepReturn:
        portfolios = self._portfolios
        portfolios.revise(self._actions)
        rewards = portfolios.rewards(self._objective)
        portfolios.advance()
        observations, dones = portfolios.observe(), np.zeros(self.num_envs, bool)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for fund in np.flatnonzero(portfolios.ended).tolist():
            stocks = portfolios.stocks_of(fund)
            dones[stocks] = True
            infos[stocks] = [
                {"terminal_observation": last, "TimeLimit.truncated": self._truncates}
                for last in observations[stocks].copy()
            ]
            portfolios.begin(fund, self._curriculum.draw(self._curriculum.fund_size, self._rng))
            portfolios.observe_again(fund, observations)
        return observations, rewards, dones, infos
