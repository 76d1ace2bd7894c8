"""What `ppo` and `direct` share: the anchor, the validation slice, and the policy that comes out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Annotated, ClassVar, Literal, cast

import numpy as np
import torch
from pydantic import Field

from indextrack.archive import State
from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.fund.broker import Broker
from indextrack.fund.limits import EVERY_LIMIT
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import TRADING_DAYS, Market
from indextrack.methods import workspace
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.convex.region import Region
from indextrack.methods.learning import memory, tilt, training
from indextrack.methods.learning.anchors import Anchor, Estimator, Observation
from indextrack.methods.learning.episodes import Episodes, EpisodeScheme
from indextrack.methods.learning.steering import folds
from indextrack.methods.learning.steering.curriculum import Curriculum, Draw, NoEpisodes, Steering
from indextrack.methods.learning.steering.policy import SteeredPolicy, SteeringNetwork
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.methods.learning.training_data import TrainingData
from indextrack.methods.method import require_history
from indextrack.methods.rolling import Rolling
from indextrack.settings import Count, Positive, settings

_WARM_UP = 126  # days of history behind the first state
_LEAST_PERIODS = 6  # of history after that
_VALIDATION_STARTS = 12
_STRIDE = 7  # days between the observed days of a small market
_LARGE_MARKET = 700  # assets, at each multiple of which the stride grows
_LEAST_OBSERVED_DAYS = 12

Round = Callable[[int], dict[str, float]]
Trainer = tuple[torch.nn.Module, torch.optim.Optimizer, Round]
"""Everything that training changes, its optimiser, and the function that trains for a round from a seed."""
Actor = Callable[[torch.Tensor], torch.Tensor]


@settings
class Learner(ABC):
    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    anchor: Literal["adaptive", "rolling", "equal"]
    adaptive: Adaptive | None
    steering: Steering
    rolling: Rolling
    estimators: tuple[Estimator, ...]
    every: Count
    episodes: EpisodeScheme
    train_days: Count
    stride: Count | None
    validation_days: Count
    margin: Annotated[float, Field(lt=1)]
    rounds: Count
    patience: Count
    hidden: Count
    tilt: dict[Literal["rolling", "equal"], Positive]
    learning_rate: Positive

    @abstractmethod
    def trainer(self, network: TiltNetwork, data: TrainingData) -> Trainer:
        """From the anchors `rolling` and `equal`."""

    @abstractmethod
    def steering_trainer(self, network: SteeringNetwork, draw: Draw) -> Trainer:
        """From the anchor `adaptive`."""

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, _WARM_UP + _LEAST_PERIODS * self.every)
        if self.anchor == "equal" and mandate.limits.is_sparse:
            raise UserError("anchor=equal cannot meet limits.max_assets or limits.min_weight; use anchor=adaptive.")

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        if self.anchor == "adaptive":
            return self._fit_steering(history, mandate, rng)
        return self._fit_tilts(history, mandate, rng)

    def restore(self, state: State, mandate: Mandate) -> Policy:
        if self.anchor == "adaptive":
            return self._restore_steering(state, mandate)
        return self._restore_tilts(state, mandate)

    def curriculum(self, history: Market, mandate: Mandate) -> Curriculum:
        if self.adaptive is None:
            raise UserError("anchor=adaptive needs the learner's setting `adaptive`; leave it at its default.")
        last = len(history) - 1
        first = max(history.rows(_WARM_UP), last - history.rows(self.train_days), history.first_open_row + 1)
        first = min(first, last - 2)
        tuned = self.adaptive.tuned(history, mandate)
        period = history.rows(self.every)
        return Curriculum(history, mandate, self.adaptive, tuned, self.steering, self.episodes, period, first)

    def _fit_steering(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        curriculum = self.curriculum(history, mandate)
        boundaries = folds.boundaries(curriculum, self.rounds, self.validation_days)
        seed = int(rng.integers(2**31))
        with training.seeded(seed):
            network = SteeringNetwork(self.hidden, self.steering.state)
            trained, optimiser, run_round = self.steering_trainer(network, curriculum.draw)

            def validated_round(number: int, seed: int) -> dict[str, float]:
                start, end = boundaries[number], boundaries[min(number + 1, self.rounds - 1)]
                curriculum.open_until(start)
                return run_round(seed) | folds.validate(curriculum, start, end, network.act)

            try:
                curves = training.train(trained, optimiser, validated_round, self.rounds, seed).curves
            except NoEpisodes:
                return self.restore({"tuned": curriculum.tuned, "validation": np.nan, "network": None}, mandate)
        validation, stderr = folds.verdict(curves)
        bound = 1.0 if np.isnan(validation) else validation + stderr
        learned = training.parameters(network) if bound < 1 - self.margin else None
        policy = self.restore({"tuned": curriculum.tuned, "validation": validation, "network": learned}, mandate)
        policy.curves = curves
        return policy

    def _restore_steering(self, state: State, mandate: Mandate) -> SteeredPolicy:
        act = None
        if state["network"] is not None:
            network = SteeringNetwork(self.hidden, self.steering.state)
            training.set_parameters(network, state["network"])
            act = network.act
        return SteeredPolicy(cast(Adaptive, self.adaptive), self.every, state, mandate, act)

    def _fit_tilts(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        data, drift = self.prepare(history, mandate)
        anchor_error = data.error(None, data.validation_paths).mean() + 1e-12
        seed = int(rng.integers(2**31))
        with training.seeded(seed), memory.reused():
            network = self.network(mandate)
            trained, optimiser, run_round = self.trainer(network, data)

            def validated_round(number: int, seed: int) -> dict[str, float]:
                point = run_round(seed)
                error = data.error(network, data.validation_paths).mean()
                return point | {"validation": error / anchor_error}

            progress = training.train(trained, optimiser, validated_round, self.rounds, seed, self.patience)
        state: State = {"drift": drift, "validation": min(progress.curves["validation"]), "network": None}
        if progress.best and state["validation"] < 1 - self.margin:
            training.set_parameters(trained, progress.best)
            state["network"] = tilt.to_stored_names(training.parameters(network))
        policy = self.restore(state, mandate)
        policy.curves = progress.curves
        return policy

    def _restore_tilts(self, state: State, mandate: Mandate) -> "TiltPolicy":
        if state["network"] is None:
            return TiltPolicy(self, state, mandate, None)
        network = self.network(mandate)
        training.set_parameters(network, tilt.from_stored_names(state["network"]))
        return TiltPolicy(self, state, mandate, lambda observations: network(observations)[0])

    def network(self, mandate: Mandate) -> TiltNetwork:
        estimators = len(self.anchored(False, mandate).policies) - 1
        return TiltNetwork(estimators, self.hidden, self.tilt["equal" if self.anchor == "equal" else "rolling"])

    def anchored(self, drift: bool, mandate: Mandate) -> Anchor:
        if self.anchor == "equal":
            return Anchor.equal(mandate)
        # Another estimator would choose other names, and a blend of the two would hold too many.
        return Anchor.rolling(self.rolling, () if mandate.limits.is_sparse else self.estimators, drift, mandate)

    def prepare(self, history: Market, mandate: Mandate) -> tuple[TrainingData, bool]:
        """The training data, and whether the anchor uses drift."""
        days = self._observed_days(history)

        def observe() -> State:
            drift = self.anchor == "rolling" and self.rolling.fit(history, mandate, np.random.default_rng(0)).drift
            return {"drift": drift, "observations": self.anchored(drift, mandate).observe_days(history, days)}

        key = {name: value for name, value in asdict(self).items() if name in ("anchor", "rolling", "estimators")}
        observed = workspace.shared(key | {"days": days}, observe)
        observations = Observation(**observed["observations"])

        first, last = int(days[0]), len(history) - 1
        boundary = last - min(history.rows(self.validation_days), (last - first) // 3)
        episodes = Episodes(self.episodes, history, history.rows(self.every), first, boundary)
        validation_paths = _validation_paths(history, days, boundary)
        data = TrainingData(Broker(history, mandate.for_training()), days, observations, episodes, validation_paths)
        return data, observed["drift"]

    def _observed_days(self, history: Market) -> Ints:
        """Evenly spaced rows that end on the last."""
        last = len(history) - 1
        first = max(history.rows(_WARM_UP), last - history.rows(self.train_days))
        # An anchor costs the cube of the assets, so large markets are observed on fewer days.
        default_stride = _STRIDE * (1 + len(history.assets) // _LARGE_MARKET) ** 2
        longest_stride = max((last - first) // _LEAST_OBSERVED_DAYS, 1)
        stride = min(history.rows(self.stride or default_stride), longest_stride)
        return np.arange(last, first - 1, -stride)[::-1]


def _validation_paths(history: Market, days: Ints, boundary: int) -> Ints:
    """Like a test window, each starts in cash and runs for a year, if the rows from `boundary` on allow."""
    last = len(history) - 1
    length = min(history.rows(TRADING_DAYS), max((last - boundary) * 3 // 4, 1))
    starts = days[(days >= boundary) & (days <= last - length)]
    if len(starts):
        spacing = math.ceil(len(starts) / _VALIDATION_STARTS)
        starts = starts[::spacing]
    else:
        starts = np.array([boundary])
    return starts[:, None] + np.arange(length + 1)


class TiltPolicy(Policy):
    """`act` maps a batch of observations to actions. Without it, the policy is its anchor."""

    def __init__(self, method: Learner, state: State, mandate: Mandate, act: Actor | None) -> None:
        self._method = method
        self._state = state
        self._mandate = mandate
        self._act = act
        self.every = method.every
        self._anchor = method.anchored(state["drift"], mandate)
        self._figures = {"validation": state["validation"], "kept_anchor": not act} if "validation" in state else {}
        if act is None:
            self.notes = [f"kept its anchor ({method.anchor}), which it did not beat on the validation days"]

    def anchor(self) -> Policy:
        return TiltPolicy(self._method, self._state, self._mandate, None)

    def decide(self, past: Market, account: Account) -> Decision:
        if self._act is None:
            return replace(self._anchor.policies[0].decide(past, account), figures=self._figures)
        candidates, assets, market = (torch.from_numpy(part)[None] for part in self._anchor.observe(past, account))
        held = torch.from_numpy(account.weights)[None]
        gap = torch.tensor([account.wealth / account.goal - 1])
        with torch.no_grad():
            actions = self._act(tilt.observe(candidates[:, 0], assets, market, held, gap))
        limits = self._mandate.limits
        weights, share = tilt.targets(actions.double(), candidates, held, limits.is_sparse)
        region = Region.of(past, account.weights, limits)
        cash_rule = float(share) * self._mandate.objective.cash_rule
        return region.allowed(weights[0].numpy(), cash_rule=cash_rule, figures=self._figures)

    def state(self) -> State:
        return self._state
