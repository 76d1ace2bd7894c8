"""The network that steers, and the policy that it makes of `adaptive`."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.adaptive.policy import Plan
from indextrack.methods.anchored.steering import action as actions
from indextrack.methods.anchored.steering.day import STATE, Day
from indextrack.methods.anchored.steering.episode import Actor

# A history holds few regimes, so what depends on the state is learned more slowly than what does not.
_BIAS_RATE, _STATE_RATE, _VALUE_RATE = 3.0, 0.2, 1.0


class SteeringNetwork(nn.Module):
    """Maps a state to an action and its value, starting from zero. Without `uses_state` the action is a constant."""

    def __init__(self, hidden: int, uses_state: bool) -> None:
        super().__init__()
        self.state_rate = _STATE_RATE if uses_state else 0.0
        self.constant = nn.Parameter(torch.zeros(len(actions.NAMES)))
        self.actor = _two_layers(hidden, len(actions.NAMES))
        self.critic = _two_layers(hidden, 1)

    def forward(self, states: Tensor) -> tuple[Tensor, Tensor]:
        """The actions, and the value of each state."""
        return _BIAS_RATE * self.constant + self.state_rate * self.actor(states), _VALUE_RATE * self.critic(states)

    def act(self, state: Floats) -> Floats:
        with torch.no_grad():
            return self(torch.from_numpy(state))[0].double().numpy()


def _two_layers(hidden: int, outputs: int) -> nn.Module:
    last = nn.Linear(hidden, outputs)
    for parameter in last.parameters():
        nn.init.zeros_(parameter)
    return nn.Sequential(nn.Linear(len(STATE), hidden), nn.Tanh(), last)


class SteeredPolicy(Policy):
    """`adaptive`, with its inputs set by `act`, which maps a state to an action. Without that, plain `adaptive`."""

    decides_on_flows = True
    sees_lots = True

    def __init__(self, adaptive: Adaptive, every: int, state: State, mandate: Mandate, act: Actor | None) -> None:
        self._adaptive = adaptive
        self._state = state
        self._act = act
        self._every = every
        self.every = every if act else adaptive.every
        self._anchor = adaptive.restore(state["tuned"], mandate)
        self._figures = {"validation": state["validation"], "kept_anchor": not act} if "validation" in state else {}
        if np.isnan(state.get("validation", 1.0)):
            self.notes = [f"{'steers' if act else 'kept its anchor (adaptive)'} without validation: it had no fold"]
        elif act is None:
            self.notes = ["kept its anchor (adaptive), which it did not beat on the validation days"]

    def anchor(self) -> Policy:
        return SteeredPolicy(self._adaptive, self._every, self._state, self._anchor.mandate, None)

    def decide(self, past: Market, account: Account) -> Decision:
        return self.planned(past, account).decision

    def planned(self, past: Market, account: Account) -> Plan:
        action = np.zeros(len(actions.NAMES))
        if self._act is None or not past.tradable.any():
            plan = self._anchor.planned(past, account)
        else:
            day, charges = Day(past, self._anchor, past.rows(self._every)), self._anchor.charges(past, account)
            action = np.clip(np.asarray(self._act(day.state(account, charges)), float), -actions.BOUND, actions.BOUND)
            plan = day.plan(account, charges, action)
        by_name = dict(zip(actions.NAMES, action.tolist(), strict=True))
        return plan._replace(decision=replace(plan.decision, figures=self._figures, action=by_name))

    def state(self) -> State:
        return self._state
