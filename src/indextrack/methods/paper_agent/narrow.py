"""A first layer with an input for each day, which stands in training for the papers' far wider one.

A gradient of the wide layer's weights is a sum of the training days' states. So let the weights be W = A S, where S has
a state in each row. The layer's output for a state s is then A (S s), and the products S s are worked out once for all
episodes, steps and networks.
"""

import copy

import torch
from torch import Tensor, nn

from indextrack.methods.paper_agent.flat import Inputs, States


class Products(Inputs):
    """For each day, the products of its flat state with those of all the days."""

    products: Tensor

    def __init__(self, states: States, hidden: int) -> None:
        super().__init__()
        self._padded, self._lookback = states.padded, states.lookback
        self.size = len(states.rows())
        # Adam moves every weight about equally far, so that a layer with more inputs needs smaller ones.
        self._scale = hidden / (self.size * states.size)
        self.register_buffer("products", self._products(), persistent=False)

    def rows(self) -> Tensor:
        return self.products

    def _products(self) -> Tensor:
        """Two states' product is that of the day before's two, with one pair of rows added and the oldest dropped."""
        days, lookback = self.size, self._lookback
        of_rows = self._padded @ self._padded.T
        products, running = torch.empty(days, days), torch.zeros(days, dtype=torch.float64)
        for day in range(days):  # the first day's state has only its own row, the last one
            running[1:] = running[:-1] + of_rows[day + lookback - 1, lookback:]
            running[0] = of_rows[day + lookback - 1, lookback - 1]
            if day:
                running[1:] -= of_rows[day - 1, : days - 1]
            products[day] = running * self._scale
        return products

    @torch.no_grad()
    def widened(self, network: nn.Sequential) -> nn.Sequential:
        """A network that reads the flat state, and gives what `network` gives for the products."""
        wide = copy.deepcopy(network).cpu()
        first = wide[0]
        assert isinstance(first, nn.Linear)
        of_days, of_account = first.weight[:, : self.size] * self._scale, first.weight[:, self.size :]
        by_lag = [of_days @ self._padded[lag : lag + self.size] for lag in range(self._lookback)]
        first.weight = nn.Parameter(torch.cat([*by_lag, of_account], dim=1))
        return wide
