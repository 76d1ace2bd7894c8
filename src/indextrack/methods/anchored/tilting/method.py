"""Tilting: its settings, its fit, and the policy that comes out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Literal

import numpy as np
import torch

from indextrack.archive import State
from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import TRADING_DAYS, Market
from indextrack.methods import workspace
from indextrack.methods.anchored.learner import WARM_UP, Learner, Trainer
from indextrack.methods.anchored.tilting import memory, tilt
from indextrack.methods.anchored.tilting.anchors import Anchor, Observation, Variant
from indextrack.methods.anchored.tilting.tilt import TiltNetwork
from indextrack.methods.anchored.tilting.training_data import TrainingData
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.learning import training
from indextrack.methods.learning.episodes import Episodes
from indextrack.methods.rolling import Rolling
from indextrack.settings import Count, Positive, settings

_VALIDATION_STARTS = 12
_STRIDE = 7  # days between the observed days of a small market
_LARGE_MARKET = 700  # assets, at each multiple of which the stride grows
_LEAST_OBSERVED_DAYS = 12

Actor = Callable[[torch.Tensor], torch.Tensor]


@settings
class Tilting(Learner, ABC):
    """A learner whose network changes its anchor's output: target = softmax(log(anchor + lean) + tilt).

    The lean moves the anchor towards other estimators. The network also chooses how far to trade towards the target.

    Attributes:
        anchor: The method whose weights are tilted.
        rolling: The settings of that method, if it is `rolling`.
        estimators: Other settings of `rolling`, which the network may lean towards or away from.
        stride: Days between the states that are computed; None chooses by the number of assets.
        patience: The rounds without a better validation after which training stops.
        tilt: By anchor, the scale of the tilts to the log weights.
    """

    anchor: Literal["rolling", "equal"]
    rolling: Rolling
    estimators: tuple[Variant, ...]
    stride: Count | None
    patience: Count
    tilt: dict[Literal["rolling", "equal"], Positive]

    @abstractmethod
    def trainer(self, network: TiltNetwork, data: TrainingData) -> Trainer:
        """What trains this network on this history."""

    def check(self, history: Market, mandate: Mandate) -> None:
        super().check(history, mandate)
        if self.anchor == "equal" and mandate.limits.is_sparse:
            raise UserError("anchor=equal cannot meet limits.max_assets or limits.min_weight; use anchor=adaptive.")

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        data, holds_shares = self.prepare(history, mandate)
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
        state: State = {"drift": holds_shares, "validation": min(progress.curves["validation"]), "network": None}
        if progress.best and state["validation"] < 1 - self.margin:
            training.set_parameters(trained, progress.best)
            state["network"] = tilt.to_stored_names(training.parameters(network))
        policy = self.restore(state, mandate)
        policy.curves = progress.curves
        return policy

    def restore(self, state: State, mandate: Mandate) -> "TiltPolicy":
        if state["network"] is None:
            return TiltPolicy(self, state, mandate, None)
        network = self.network(mandate)
        training.set_parameters(network, tilt.from_stored_names(state["network"]))
        return TiltPolicy(self, state, mandate, lambda observations: network(observations)[0])

    def network(self, mandate: Mandate) -> TiltNetwork:
        estimators = len(self.anchored(False, mandate).policies) - 1
        return TiltNetwork(estimators, self.hidden, self.tilt[self.anchor])

    def anchored(self, holds_shares: bool, mandate: Mandate) -> Anchor:
        if self.anchor == "equal":
            return Anchor.equal(mandate)
        # Another estimator would choose other names, and a blend of the two would hold too many.
        return Anchor.rolling(self.rolling, () if mandate.limits.is_sparse else self.estimators, holds_shares, mandate)

    def prepare(self, history: Market, mandate: Mandate) -> tuple[TrainingData, bool]:
        """The training data, and whether the anchor takes the index to hold shares."""
        days = self._observed_days(history)

        def observe() -> State:
            rng = np.random.default_rng(0)
            holds_shares = self.anchor == "rolling" and self.rolling.fit(history, mandate, rng).holds_shares
            observations = self.anchored(holds_shares, mandate).observe_days(history, days)
            return {"holds_shares": holds_shares, "observations": observations}

        key = {name: value for name, value in asdict(self).items() if name in ("anchor", "rolling", "estimators")}
        observed = workspace.shared(key | {"days": days}, observe)
        observations = Observation(**observed["observations"])

        first, last = int(days[0]), len(history) - 1
        boundary = last - min(history.rows(self.validation_days), (last - first) // 3)
        episodes = Episodes(self.episodes, history, history.rows(self.every), first, boundary)
        validation_paths = _validation_paths(history, days, boundary)
        data = TrainingData(Broker(history, mandate.for_training()), days, observations, episodes, validation_paths)
        return data, observed["holds_shares"]

    def _observed_days(self, history: Market) -> Ints:
        """Evenly spaced rows that end on the last."""
        last = len(history) - 1
        first = max(history.rows(WARM_UP), last - history.rows(self.train_days))
        # An anchor costs the cube of the assets, so large markets are observed on fewer days.
        default_stride = _STRIDE * (1 + len(history.assets) // _LARGE_MARKET) ** 2
        longest_stride = max((last - first) // _LEAST_OBSERVED_DAYS, 1)
        stride = min(history.rows(self.stride or default_stride), longest_stride)
        return np.arange(last, first - 1, -stride)[::-1]


def _validation_paths(history: Market, days: Ints, boundary: int) -> Ints:
    """Paths that, like a test window, start in cash and run for a year, if the rows from `boundary` on allow."""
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
    """The anchor's weights, tilted by `act`, which maps a batch of observations to actions. Without it, the anchor."""

    def __init__(self, method: Tilting, state: State, mandate: Mandate, act: Actor | None) -> None:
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
        feasible = FeasibleSet.of(past, account.weights, limits)
        cash_rule = float(share) * self._mandate.objective.cash_rule
        return feasible.allowed(weights[0].numpy(), cash_rule=cash_rule, figures=self._figures)

    def state(self) -> State:
        return self._state
