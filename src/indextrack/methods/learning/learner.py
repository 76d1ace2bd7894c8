"""What `ppo` and `direct` share: the anchor, the validation slice, and the policy that comes out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
import torch
from pydantic import Field

from indextrack.archive import State
from indextrack.errors import UserError
from indextrack.fund.broker import Broker
from indextrack.fund.limits import EVERY_LIMIT
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods import workspace
from indextrack.methods.convex.region import Region
from indextrack.methods.learning import memory, tilt, training
from indextrack.methods.learning.anchors import Anchor, Estimator, Sight
from indextrack.methods.learning.arena import Arena
from indextrack.methods.learning.episodes import Episodes, Scheme
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.methods.method import require_history
from indextrack.methods.rolling import Rolling
from indextrack.settings import Count, Positive, settings

_WARM_UP = 126  # days of history behind the first state
_VALIDATION_STARTS = 12

Round = Callable[[int], dict[str, float]]
Actor = Callable[[torch.Tensor], torch.Tensor]


@settings
class Learner(ABC):
    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    anchor: Literal["rolling", "equal"]
    rolling: Rolling
    estimators: tuple[Estimator, ...]
    every: Count
    episodes: Scheme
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
    def trainer(self, network: TiltNetwork, arena: Arena) -> tuple[torch.nn.Module, torch.optim.Optimizer, Round]:
        """Everything that training changes, its optimiser, and the function that trains for a round."""

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, _WARM_UP + 6 * self.every)
        if self.anchor == "rolling":
            self.rolling.check(history, mandate)
        elif mandate.limits.is_sparse:
            raise UserError("anchor=equal cannot meet limits.max_assets or limits.min_weight; use anchor=rolling.")

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> "TiltPolicy":
        arena, drift = self.prepare(history, mandate)
        anchor_error = arena.error(None, arena.validation).mean() + 1e-12
        seed = int(rng.integers(2**31))
        with training.seeded(seed), memory.reused():
            network = self.network(mandate)
            trained, optimiser, run_round = self.trainer(network, arena)

            def validated_round(seed: int) -> dict[str, float]:
                return run_round(seed) | {"validation": arena.error(network, arena.validation).mean() / anchor_error}

            progress = training.train(trained, optimiser, validated_round, self.rounds, seed, self.patience)
        state: State = {"drift": drift, "validation": min(progress.curves["validation"]), "network": None}
        if progress.best and state["validation"] < 1 - self.margin:
            training.set_parameters(trained, progress.best)
            state["network"] = training.parameters(network)
        policy = self.restore(state, mandate)
        policy.curves = progress.curves
        return policy

    def restore(self, state: State, mandate: Mandate) -> "TiltPolicy":
        if state["network"] is None:
            return TiltPolicy(self, state, mandate, None)
        network = self.network(mandate)
        training.set_parameters(network, state["network"])
        return TiltPolicy(self, state, mandate, lambda observations: network(observations)[0])

    def network(self, mandate: Mandate) -> TiltNetwork:
        return TiltNetwork(len(self.anchored(False, mandate).policies) - 1, self.hidden, self.tilt[self.anchor])

    def anchored(self, drift: bool, mandate: Mandate) -> Anchor:
        if self.anchor == "equal":
            return Anchor.equal(mandate)
        # Another estimator would choose other names, and a blend of the two would hold too many.
        return Anchor.rolling(self.rolling, () if mandate.limits.is_sparse else self.estimators, drift, mandate)

    def prepare(self, history: Market, mandate: Mandate) -> tuple[Arena, bool]:
        """The arena, and whether the anchor uses drift."""
        last, period = len(history) - 1, history.rows(self.every)
        first = max(history.rows(_WARM_UP), last - history.rows(self.train_days))
        # An anchor costs the cube of the assets, so large markets are surveyed on fewer days.
        stride = history.rows(self.stride or 7 * (1 + len(history.assets) // 700) ** 2)
        days = np.arange(last, first - 1, -min(stride, max((last - first) // 12, 1)))[::-1]

        def survey() -> State:
            drift = self.anchor == "rolling" and self.rolling.fit(history, mandate, np.random.default_rng(0)).drift
            return {"drift": drift, "sights": self.anchored(drift, mandate).survey(history, days)}

        key = {name: value for name, value in asdict(self).items() if name in ("anchor", "rolling", "estimators")}
        surveyed = workspace.shared(key | {"days": days}, survey)
        boundary = last - min(history.rows(self.validation_days), (last - int(days[0])) // 3)
        episodes = Episodes(self.episodes, history, period, int(days[0]), boundary)
        # Like a test window, a validation path starts in cash and runs for a year, if the slice allows.
        length = min(history.rows(252), max((last - boundary) * 3 // 4, 1))
        starts = days[(days >= boundary) & (days <= last - length)]
        starts = starts[:: -(-len(starts) // _VALIDATION_STARTS)] if len(starts) else np.array([boundary])
        paths = starts[:, None] + np.arange(length + 1)
        return Arena(Broker(history, mandate), days, Sight(**surveyed["sights"]), episodes, paths), surveyed["drift"]


class TiltPolicy(Policy):
    """`act` maps a batch of observations to actions. Without it, the policy is its anchor."""

    def __init__(self, method: Learner, state: State, mandate: Mandate, act: Actor | None) -> None:
        self._method, self._state, self._mandate, self._act, self.every = method, state, mandate, act, method.every
        self._anchor = method.anchored(state["drift"], mandate)
        self._figures = {"validation": state["validation"], "kept_anchor": not act} if "validation" in state else {}
        if act is None:
            self.notes = [f"kept its anchor ({method.anchor}), which it did not beat on the validation days"]

    def anchor(self) -> Policy:
        return TiltPolicy(self._method, self._state, self._mandate, None)

    def decide(self, past: Market, account: Account) -> Decision:
        if self._act is None:
            return replace(self._anchor.policies[0].decide(past, account), figures=self._figures)
        candidates, assets, market = (torch.from_numpy(part)[None] for part in self._anchor.look(past, account))
        held, gap = torch.from_numpy(account.weights)[None], torch.tensor([account.wealth / account.goal - 1])
        with torch.no_grad():
            actions = self._act(tilt.observe(candidates[:, 0], assets, market, held, gap))
        limits, most = self._mandate.limits, self._mandate.objective.cash_rule
        weights, share = tilt.targets(actions.double(), candidates, held, limits.is_sparse)
        region = Region.of(past, account.weights, limits)
        return region.allowed(weights[0].numpy(), cash_rule=float(share) * most, figures=self._figures)

    def state(self) -> State:
        return self._state
