"""What the papers' agent sees and does, and the shape of its networks."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit, softmax
from torch import nn

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.market.market import Market, carry_forward
from indextrack.methods.learning.episodes import EpisodeScheme
from indextrack.methods.paper_agent import flat
from indextrack.settings import Count, Positive, settings

WIDEST = 20.0  # tanh is 1 long before this


@settings
class Design:
    """The agent's state, actions, reward and networks: all of it but the training.

    conf/method/ppo_paper.yaml explains each setting; periods are in trading days.
    """

    variant: Literal["peng", "v1", "v2", "v3", "v4"]
    holdings: bool
    prices: bool
    equal_start: bool
    every: Count
    lookback: Count
    bound: Annotated[float, Field(gt=0, le=WIDEST)]
    hidden: Count
    policy_layers: Count
    value_layers: Count
    inner_norms: bool
    quiet_start: bool
    noise: Positive
    return_scale: Positive
    value_scale: Positive
    episodes: EpisodeScheme

    def stack(self, inputs: int, layers: int, outputs: int) -> nn.Sequential:
        return flat.stack(inputs, self.hidden, layers, outputs, self.inner_norms, self.quiet_start)

    def offsets(self, market: Market, columns: Ints) -> Floats:
        """What is added to the actions on each day: under V2 the logarithm of the benchmark's weights."""
        shape = len(market), len(columns)
        if self.variant != "v2":
            return np.broadcast_to(0.0, shape)
        if market.benchmark is None and market.caps is None:
            raise UserError("variant v2 starts from benchmark weights; give data.benchmark or data.caps.")
        sizes = market.caps if market.benchmark is None else np.broadcast_to(market.benchmark, market.prices.shape)
        return np.log(np.nan_to_num(carry_forward(np.asarray(sizes)[:, columns])) + 1e-30)

    def bounded(self, actions: Floats) -> Floats:
        return self.bound * np.tanh(actions) if self.squashes else actions.clip(-self.bound, self.bound)

    def targets(self, actions: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Weights, and the share of the largest cash rule to use: all of it unless a last action sets it."""
        bounded = self.bounded(actions.astype(float))
        count = offsets.shape[-1]
        weights = softmax(bounded[..., :count] + offsets, axis=-1)
        share = (expit(bounded[..., count:]) / expit(self.bound)).prod(-1)  # with no last action, a product of none: 1
        return weights, share

    def observe(self, days: Ints, weights: Floats, gaps: Floats) -> Floats:
        if self.equal_start:
            weights = np.where(weights.any(axis=1, keepdims=True), weights, 1 / weights.shape[1])
        parts = [days, weights, np.arcsinh(100 * gaps)] if self.holdings else [days]
        return np.column_stack(parts).astype(np.float32)

    @property
    def squashes(self) -> bool:
        return self.variant in ("v3", "v4")


def universe(history: Market) -> Ints:
    """The columns of the stocks that the networks are made for."""
    return np.flatnonzero(history.tradable | history.halted)
