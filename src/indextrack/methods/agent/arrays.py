"""The arrays in which the compiled code finds all paper portfolios at once."""

from typing import NamedTuple

from indextrack.arrays import Bools, Floats, Ints


class Days(NamedTuple):
    """The episodes of some funds, whose stocks follow each other: fund f has those from `first[f]` to `first[f + 1]`.

    Attributes:
        first: Where each fund's stocks begin, and last their total.
        active: The active returns, a row per stock, in single precision. They are zero where they are not known.
        held: The same, times the stock's level on the day before: what a fixed number of its shares added to the gap.
        day_weights: How much each of those columns counts, a row per fund.
        decay: For each half-life, the weights of the returns that an observation looks back on.
        today: For each fund and revision, the column of the first return to come.
        levels: For each revision and stock, its price over the index's level.
        listed: For each revision and stock, whether it can be held.
        sizes: For each revision and stock, its size, or zero.
        published: For each revision and stock, its published weight, or zero.
        sized_by_trading: For each fund, whether its sizes are traded values.
        revision: The revision that each fund has come to.
    """

    first: Ints
    active: Floats
    held: Floats
    day_weights: Floats
    decay: Floats
    today: Ints
    levels: Floats
    listed: Bools
    sizes: Floats
    published: Floats
    sized_by_trading: Bools
    revision: Ints


class Positions(NamedTuple):
    """What a paper portfolio carries from one revision to the next, with an entry for each stock.

    Attributes:
        weights: The weights before the revision.
        last_action: The action of the revision before.
        usual_action: A moving average of the actions.
        momentum: A fading sum of the stock's active returns.
    """

    weights: Floats
    last_action: Floats
    usual_action: Floats
    momentum: Floats
