"""A trained policy's mean action, in NumPy, so that using it needs neither torch nor a pickle."""

from dataclasses import dataclass

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.methods.agent.moves import LARGEST_ACTION


@dataclass(frozen=True)
class Network:
    """Linear layers with tanh between them, from an observation to an action.

    Attributes:
        layers: Each one's weights, a column per output, with the biases as their last row.
        squashed: Whether a last tanh keeps the action within its bounds, as SAC's does.
    """

    layers: tuple[Floats, ...]
    squashed: bool

    def __call__(self, observations: Floats) -> Floats:
        """An action for each row."""
        values = observations
        for layer in self.layers[:-1]:
            values = np.tanh(values @ layer[:-1] + layer[-1])
        actions = values @ self.layers[-1][:-1, 0] + self.layers[-1][-1, 0]
        return LARGEST_ACTION * np.tanh(actions) if self.squashed else actions

    def to_state(self) -> State:
        return {"layers": {str(place): layer for place, layer in enumerate(self.layers)}, "squashed": self.squashed}

    @classmethod
    def from_state(cls, state: State) -> "Network":
        return cls(tuple(state["layers"][str(place)] for place in range(len(state["layers"]))), state["squashed"])
