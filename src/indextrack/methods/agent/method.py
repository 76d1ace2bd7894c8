"""`ppo`, `a2c` and `sac`: the stock-by-stock agent, trained from nothing on each window's past."""

from dataclasses import asdict, replace
from typing import ClassVar

import numpy as np

from indextrack.archive import State
from indextrack.errors import UserError
from indextrack.fund.limits import EVERY_LIMIT
from indextrack.fund.mandate import Mandate
from indextrack.market.market import Market
from indextrack.methods import workspace
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.agent import observation
from indextrack.methods.agent.algorithms import A2CTraining, PPOTraining, SACTraining, Training
from indextrack.methods.agent.curriculum import Curriculum
from indextrack.methods.agent.held_out import HeldOut, last_training_day
from indextrack.methods.agent.network import Network
from indextrack.methods.agent.panel import Sight
from indextrack.methods.agent.paper import Act
from indextrack.methods.agent.policy import AgentForecaster, AgentPolicy
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, Fraction, settings

_POOR, _SLIGHT = 1.3, 10  # times the held-out error of `adaptive`, and basis points a year beyond that


@settings
class Agent:
    """A network that revises a paper portfolio stock by stock, and whose weights are the target of `adaptive`'s trade.

    conf/method/ppo.yaml explains each setting.
    """

    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT
    trains_a_network: ClassVar[bool] = True

    every: Count
    blend: Fraction
    adaptive: Adaptive
    training: Training

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, LEAST_HISTORY)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> AgentPolicy:
        from indextrack.methods.agent.env import StockEnvs  # late, since torch is slow to load
        from indextrack.methods.agent.training import train

        untrained, start = self.untrained(history, mandate), last_training_day(history, self.training.held_out_days)
        held_out = HeldOut(Sight.of(history).shown(history), start, mandate)
        levels, curriculum = self._levels(held_out, start, untrained, mandate), self.curriculum(history, start)
        curves: dict[str, list[float]] = {}

        def watch(network: Network, steps: int, reward: float) -> None:
            for name, value in ({"step": steps, "error": held_out.error(network), "reward": reward} | levels).items():
                curves.setdefault(name, []).append(float(value))
            workspace.show_curves(curves, steps / training.steps(envs.num_envs))

        training = self.training.for_universe(curriculum.fund_size)
        envs = StockEnvs(curriculum, training.funds, mandate.objective, truncates=training.gamma > 0)
        network = train(training, envs, int(rng.integers(2**31)), watch)
        learned = {"network": network.to_state(), "curves": curves, "responses": held_out.responses(network)}
        return self.restore(untrained | learned, mandate)

    def restore(self, state: State, mandate: Mandate) -> AgentPolicy:
        if tuple(state["features"]) != observation.NAMES:
            raise UserError("This policy's network reads other features than this version has; train it again.")
        policy = self.acting(Network.from_state(state["network"]), state, mandate)
        curves = state["curves"]
        error, level, notes = curves["error"][-1], curves["error_of_adaptive"][-1], []
        if error > _POOR * level + _SLIGHT:
            scored = f"scored {error:.0f} basis points a year before costs"
            notes = [f"{scored} on its held-out days, and adaptive {level:.0f}"]
        return replace(policy, learned=state, curves=curves, responses=state["responses"], notes=notes)

    def curriculum(self, history: Market, last_day: int) -> Curriculum:
        """The episodes of the history up to a day. Neither their rewards nor their bootstrap paths go beyond it."""
        shown = Sight.of(history).shown(history).take(slice(last_day + 1))
        return Curriculum(shown, self.training.episodes, history.resamples)

    def untrained(self, history: Market, mandate: Mandate) -> State:
        """The part of a policy's state that does not come from training."""
        sees = asdict(Sight.of(history))
        return {"tuned": self.adaptive.tuned(history, mandate), "sees": sees, "features": list(observation.NAMES)}

    def acting(self, act: Act, state: State, mandate: Mandate) -> AgentPolicy:
        """The policy of any agent."""
        adaptive = self.adaptive.restore(state["tuned"], mandate)
        forecaster = AgentForecaster(act, Sight(**state["sees"]), adaptive.forecast, self.blend)
        of_trading = {name: state["tuned"][name] for name in ("urgency", "hold")}
        return AgentPolicy(forecaster, adaptive.trading, mandate, self.every, of_trading)

    def _levels(self, held_out: HeldOut, start: int, state: State, mandate: Mandate) -> dict[str, float]:
        forecast = self.adaptive.restore(state["tuned"], mandate).forecast
        key = {"held out from": start, "adaptive": asdict(self.adaptive)}
        levels = workspace.shared(key, lambda: held_out.levels(lambda past: forecast(past).target))
        return {f"error_of_{name}": level for name, level in levels.items()}


@settings
class PPOAgent(Agent):
    """The agent under stable-baselines3's PPO."""

    training: PPOTraining


@settings
class A2CAgent(Agent):
    """The agent under stable-baselines3's A2C."""

    training: A2CTraining


@settings
class SACAgent(Agent):
    """The agent under stable-baselines3's SAC."""

    training: SACTraining
