"""The trained agent of the papers, as a fund's policy."""

import numpy as np
import torch

from indextrack.archive import State
from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import OPEN, Market
from indextrack.methods.learning import training
from indextrack.methods.paper_agent import flat
from indextrack.methods.paper_agent.design import Design

_CLOSED_OFFSET = -1e9  # the softmax then gives a stock no weight


class PaperPolicy(Policy):
    """Holds the weights of the trained network's mean action, in the assets that it was trained with."""

    def __init__(self, design: Design, state: State, mandate: Mandate) -> None:
        self._design = design
        self._state = state
        self._cash_rule = mandate.objective.cash_rule
        self._figures = {"rte_in_sample": state["rte_in_sample"]} if "rte_in_sample" in state else {}
        self.every = design.every
        inputs, actions = state["shape"]
        self._network = design.stack(inputs, design.policy_layers, actions).eval()
        training.set_parameters(self._network, state["network"])
        if lacking := [name for name in flat.OPTIONAL if name not in state["optional"]]:
            self.notes = [f"its state leaves out what the data lacks: {', '.join(lacking)}"]

    def decide(self, past: Market, account: Account) -> Decision:
        columns = self._columns(past)
        actions = self._actions(past, account, columns)
        is_open = past.status_on(-1) == OPEN
        offsets = np.where(is_open[columns], self._design.offsets(past, columns)[-1:], _CLOSED_OFFSET)
        own, share = self._design.targets(actions, offsets)
        weights = np.zeros(len(past.assets))
        weights[columns] = own[0] * is_open[columns]
        joiners = is_open.sum() > is_open[columns].sum()
        note = "keeps its first universe, since its network has a fixed size" if joiners else ""
        return Decision(weights, float(share[0]) * self._cash_rule, note, self._figures)

    def _columns(self, past: Market) -> Ints:
        """Where the assets that the network was trained with are in `past`."""
        trained = self._state["assets"]
        places = {name: place for place, name in enumerate(past.assets)}
        if unknown := [name for name in trained if name not in places]:
            raise UserError(f"the policy was trained with {unknown[0]}, which this universe lacks; fit it again.")
        return np.array([places[name] for name in trained])

    def _actions(self, past: Market, account: Account, columns: Ints) -> Floats:
        lookback = past.rows(self._design.lookback)
        recent = past.tail(lookback)
        series = flat.daily_series(recent, columns, self._state["optional"])
        if self._design.prices:
            series = np.column_stack([series, flat.levels(past, columns, self._state["levels_from"])[-len(series) :]])
        states = flat.States(series, self._state["scale"], lookback)
        gap = np.array([account.wealth / account.goal - 1])
        observation = self._design.observe(np.array([len(recent) - 1]), account.weights[None, columns], gap)
        with torch.no_grad():
            return self._network(states(torch.from_numpy(observation))).numpy()

    def state(self) -> State:
        return self._state
