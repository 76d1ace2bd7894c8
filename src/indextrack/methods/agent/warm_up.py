"""Compiling the agent's loops before they are needed."""

import numpy as np

from indextrack.fund.mandate import Objective
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.portfolios import Portfolios


def compile_loops(objective: Objective) -> None:
    """Take one step with one stock, so that Numba stores the machine code for the processes that will train."""
    flat, nothing = np.ones(3), np.zeros((2, 1))
    episode = Episode(
        growth=flat[None],
        known=np.ones((1, 3), bool),
        index_growth=flat,
        day_weights=flat,
        revisions=np.array([1, 2]),
        listed=np.ones((2, 1), bool),
        sizes=nothing,
        published=nothing,
        sized_by_trading=False,
    )
    portfolios = Portfolios(1, 1, Spans(look=1, half_lives=(1, 1, 1), every=1, ahead=1), revisions=2, returns=1)
    portfolios.begin(0, episode)
    portfolios.observe()
    portfolios.revise(np.zeros(1))
    portfolios.rewards(objective)
    portfolios.advance()
