"""`ppo_paper`: the agent of Peng, Gong and He as published, and Vay's variants of it."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
import torch
from gymnasium.spaces import Box
from pydantic import Field
from scipy.special import expit, softmax
from torch import Tensor

from indextrack.archive import State
from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.fractional.book import Book
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import OPEN, Market, carry_forward
from indextrack.methods.learning import training
from indextrack.methods.learning.agent import ActionDistribution, Agent, Updates
from indextrack.methods.learning.distributions import Clipped, Gaussian, Squashed
from indextrack.methods.learning.env import KernelMDP
from indextrack.methods.learning.episodes import Episodes, EpisodeScheme
from indextrack.methods.method import require_history
from indextrack.methods.paper_agent import flat
from indextrack.settings import Count, Positive, settings

_WIDEST = 20.0  # tanh is 1 long before this
_MEASURED_STATES = 64
_LOG_STD_RANGE = (-5, 2)
_CLOSED_OFFSET = -1e9  # the softmax then gives a stock no weight


@settings
class PaperPPO:
    """The agent of Peng et al.: PPO on a flat state of past returns, with weights = softmax(bounded actions).

    conf/method/ppo_paper.yaml explains each setting; periods are in trading days.
    """

    trains_a_network: ClassVar[bool] = True

    variant: Literal["peng", "v1", "v2", "v3", "v4"]
    holdings: bool
    equal_start: bool
    every: Count
    lookback: Count
    bound: Annotated[float, Field(gt=0, le=_WIDEST)]
    hidden: Count
    policy_layers: Count
    value_layers: Count
    noise: Positive
    return_scale: Positive
    value_scale: Positive
    episodes: EpisodeScheme
    rounds: Count
    learning_rate: Positive
    updates: Updates

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, self.lookback + 2 * self.every)
        self.offsets(history, _universe(history))

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> "PaperPolicy":
        seed = int(rng.integers(2**31))
        with training.seeded(seed):
            mdp = PaperMDP(self, history, mandate)
            networks = mdp.networks()
            agent = Agent(networks, mdp, self.updates, self.learning_rate)

            def run_round(number: int, seed: int) -> dict[str, float]:
                days = mdp.episodes.draw(_MEASURED_STATES, np.random.default_rng(seed))[:, 0]
                networks.measure(torch.from_numpy(mdp.observe(days, mdp.broker.open(len(days)))))
                return agent.run_round(seed)

            optimiser = agent.model.policy.optimizer
            curves = training.train(networks, optimiser, run_round, self.rounds, seed).curves
            optimiser.zero_grad()
            optimiser.state.clear()  # most of the memory, with many assets
        learned = {"network": training.parameters(networks.mean), "rte_in_sample": mdp.in_sample_rte(networks)}
        policy = self.restore(mdp.state | learned, mandate)
        policy.curves = curves
        return policy

    def restore(self, state: State, mandate: Mandate) -> "PaperPolicy":
        return PaperPolicy(self, state, mandate)

    def offsets(self, market: Market, columns: Ints) -> Floats:
        """What is added to the actions on each day: under V2 the logarithm of the benchmark's weights."""
        shape = len(market), len(columns)
        if self.variant != "v2":
            return np.broadcast_to(0.0, shape)
        if market.benchmark is None and market.caps is None:
            raise UserError("variant v2 starts from benchmark weights; give data.benchmark or data.caps.")
        sizes = market.caps if market.benchmark is None else np.broadcast_to(market.benchmark, market.prices.shape)
        return np.log(np.nan_to_num(carry_forward(np.asarray(sizes)[:, columns])) + 1e-30)

    def targets(self, actions: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Weights, and the share of the largest cash rule to use: all of it unless a last action sets it."""
        actions = actions.astype(float)
        bounded = self.bound * np.tanh(actions) if self.squashes else actions.clip(-self.bound, self.bound)
        count = offsets.shape[1]
        weights = softmax(bounded[:, :count] + offsets, axis=1)
        share = (expit(bounded[:, count:]) / expit(self.bound)).prod(1)  # with no last action, a product of none: 1
        return weights, share

    def observe(self, days: Ints, weights: Floats, gaps: Floats) -> Floats:
        if self.equal_start:
            weights = np.where(weights.any(axis=1, keepdims=True), weights, 1 / weights.shape[1])
        parts = [days, weights, np.arcsinh(100 * gaps)] if self.holdings else [days]
        return np.column_stack(parts).astype(np.float32)

    @property
    def squashes(self) -> bool:
        return self.variant in ("v3", "v4")


def _universe(history: Market) -> Ints:
    return np.flatnonzero(history.tradable | history.halted)


class PaperMDP(KernelMDP):
    """The environment of Peng et al., whose reward is -scale × the error of the period until the next decision."""

    def __init__(self, method: PaperPPO, history: Market, mandate: Mandate) -> None:
        lookback, period = history.rows(method.lookback), history.rows(method.every)
        self.episodes = Episodes(method.episodes, history, period, lookback, len(history) - 1)
        self._method = method
        self._market = history.take(slice(None), _universe(history))
        self.broker = Broker(self._market, mandate)
        columns = np.arange(len(self._market.assets))
        self._offsets = method.offsets(self._market, columns)
        optional = list(flat.optional_series(history))
        series = flat.daily_series(self._market, columns, optional)
        scale = flat.scaling(series)
        self._states = flat.States(series, scale, lookback)
        account_inputs = len(columns) + 1 if method.holdings else 0  # the weights, and the gap to the index
        actions = len(columns) + 1 if mandate.objective.cash_rule > 0 else len(columns)
        self._shape = self._states.size + account_inputs, actions
        self.state = {"assets": self._market.assets, "optional": optional, "scale": scale, "shape": self._shape}
        self.observation_space = Box(-1e9, 1e9, (1 + account_inputs,), np.float32)  # the day's number comes first
        self.action_space = Box(-_WIDEST, _WIDEST, (actions,), np.float32)

    def observe(self, days: Ints, book: Book) -> Floats:
        wealth = book.holdings.sum(axis=1) + book.cash
        return self._method.observe(days, book.holdings / wealth[:, None], wealth / book.goal - 1)

    def reward(self, actions: Floats, book: Book, anchor_book: Book, paths: Ints) -> Floats:
        method = self._method
        objective = self.broker.mandate.objective
        error = self.broker.scorer.error(self._hold(book, actions, paths), paths)
        return -error * (method.return_scale if objective.gap == "return" else method.value_scale)

    @torch.no_grad()
    def in_sample_rte(self, networks: flat.Networks) -> float:
        """R-TE of the mean actions, over as many whole episodes as fit end to end into the training days."""
        episodes = self.episodes
        length = min(episodes.length - 1, episodes.last - episodes.first)
        starts = np.arange(episodes.last - length, episodes.first - 1, -length)
        paths = starts[:, None] + np.arange(length + 1)
        book = self.broker.open(len(paths))
        gaps = []
        for day in range(0, length, episodes.period):
            part = paths[:, day : day + episodes.period + 1]
            states = networks.states(torch.from_numpy(self.observe(part[:, 0], book)))
            journal = self._hold(book, networks.mean(states).numpy(), part)
            gaps.append((journal.growth - self.broker.arrays.index_growth[part[:, 1:]]).ravel())
        return float(self.broker.mandate.objective.mean_gap(np.concatenate(gaps), len(paths) * length))

    def _hold(self, book: Book, actions: Floats, paths: Ints) -> Journal:
        if self._method.equal_start:
            self._spread_new_funds(book, paths[:, 0])
        weights, share = self._method.targets(actions, self._offsets[paths[:, 0]])
        return self.broker.hold(book, weights, share * self.broker.mandate.objective.cash_rule, paths)

    def _spread_new_funds(self, book: Book, days: Ints) -> None:
        """Turn the cash of funds that hold nothing into equal amounts of the stocks that trade, free of fees."""
        is_open = self.broker.arrays.status[days] == OPEN
        new = ~book.holdings.any(axis=1) & is_open.any(axis=1)
        book.holdings[new] = book.cash[new, None] * is_open[new] / is_open[new].sum(axis=1, keepdims=True)
        book.basis[new] = book.holdings[new]
        book.cash[new] = 0

    def networks(self) -> flat.Networks:
        method = self._method
        inputs, actions = self._shape
        axes = None
        if method.variant == "v4":
            count = len(self._market.assets)
            axes = torch.eye(actions)
            covariance = np.atleast_2d(np.cov(np.nan_to_num(self._market.returns).T))
            axes[:count, :count] = torch.from_numpy(np.linalg.eigh(covariance).eigenvectors)

        def distribution(mean: Tensor, output: Tensor) -> ActionDistribution:
            log_std = (output + math.log(method.noise)).clamp(*_LOG_STD_RANGE)
            if method.squashes:
                return Squashed(mean, log_std, axes)
            return Gaussian(mean, log_std) if method.variant == "peng" else Clipped(mean, log_std, method.bound)

        mean = flat.stack(inputs, method.hidden, method.policy_layers, actions)
        std = flat.stack(inputs, method.hidden, method.policy_layers, actions)
        value = flat.stack(inputs, method.hidden, method.value_layers, 1)
        return flat.Networks(self._states, distribution, mean, std, value)


class PaperPolicy(Policy):
    """Holds the weights of the trained network's mean action, in the assets that it was trained with."""

    def __init__(self, method: PaperPPO, state: State, mandate: Mandate) -> None:
        self._method = method
        self._state = state
        self._cash_rule = mandate.objective.cash_rule
        self._figures = {"rte_in_sample": state["rte_in_sample"]} if "rte_in_sample" in state else {}
        self.every = method.every
        inputs, actions = state["shape"]
        self._network = flat.stack(inputs, method.hidden, method.policy_layers, actions).eval()
        training.set_parameters(self._network, state["network"])
        if lacking := [name for name in flat.OPTIONAL if name not in state["optional"]]:
            self.notes = [f"its state leaves out what the data lacks: {', '.join(lacking)}"]

    def decide(self, past: Market, account: Account) -> Decision:
        columns = self._columns(past)
        actions = self._actions(past, account, columns)
        is_open = past.status_on(-1) == OPEN
        offsets = np.where(is_open[columns], self._method.offsets(past, columns)[-1:], _CLOSED_OFFSET)
        own, share = self._method.targets(actions, offsets)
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
        lookback = past.rows(self._method.lookback)
        recent = past.tail(lookback)
        series = flat.daily_series(recent, columns, self._state["optional"])
        states = flat.States(series, self._state["scale"], lookback)
        gap = np.array([account.wealth / account.goal - 1])
        observation = self._method.observe(np.array([len(recent) - 1]), account.weights[None, columns], gap)
        with torch.no_grad():
            return self._network(states(torch.from_numpy(observation))).numpy()

    def state(self) -> State:
        return self._state
