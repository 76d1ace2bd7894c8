"""The United States' rule on buying back: a loss moves into the shares that replace the sold ones."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from math import inf
from operator import attrgetter

from indextrack.tax.lots import DUST, Lot, Position

WINDOW = timedelta(30)  # on each side of the sale
NEAR_COST = 0.02  # a lot with less gain may be at a loss after fees, or by the time that the order is filled


@dataclass(slots=True)
class Loss:
    """Shares that were sold at a loss, and that no purchase has replaced yet.

    Attributes:
        sold: The day of the sale.
        shares: Their number.
        per_share: The loss on each, which is positive.
        days_held: Their holding period, which a replacement takes over.
        is_long: Whether the loss is long-term.
        purchase: The purchase that they came from. Its unsold rest is no replacement.
    """

    sold: date
    shares: float
    per_share: float
    days_held: int
    is_long: bool
    purchase: int


def wash(loss: Loss, position: Position) -> float:
    """Move as much of the loss as can be into the oldest replacements. Returns the money that is disallowed."""
    lots, dust, disallowed = position.lots, DUST * loss.shares, 0.0
    place = bisect_left(lots, loss.sold - WINDOW, key=attrgetter("acquired"))
    while loss.shares and place < len(lots):
        if lots[place].may_replace and lots[place].purchase != loss.purchase:
            if lots[place].shares > loss.shares + dust:
                lots.insert(place, lots[place].split_off(loss.shares))
            lot = lots[place]
            lot.cost += loss.per_share
            lot.held_since -= timedelta(loss.days_held)
            lot.may_replace = False
            disallowed += lot.shares * loss.per_share
            loss.shares = loss.shares - lot.shares if loss.shares > lot.shares + dust else 0.0
        place += 1
    position.basis += disallowed
    return disallowed


def washing_sales(lots: list[Lot], price: float, day: date, is_bought_elsewhere: bool) -> tuple[float, float]:
    """The numbers of shares between which a sale may wash a loss; both are infinite if none does.

    `lots` are in the order of sale. A sale is safe until it takes a loss while a recent purchase stays, and again once
    the last recent purchase has left with it. Shares in another account never leave.
    """
    recent = [place for place, lot in enumerate(lots) if _replaces(lot, day)]
    if not recent and not is_bought_elsewhere:
        return inf, inf
    starts = list(accumulate((lot.shares for lot in lots), initial=0.0))
    for place, lot in enumerate(lots):
        if lot.cost > price * (1 - NEAR_COST):
            if is_bought_elsewhere:
                return starts[place], inf
            if any(later > place and lots[later].purchase != lot.purchase for later in recent):
                return starts[place], starts[recent[-1] + 1]
    return inf, inf


def split_at_replacements(lots: list[Lot], price: float, day: date, elsewhere: float) -> tuple[list[Lot], float]:
    """The lots, cut where their losses have used up all recent purchases; and the shares that a sale has taken by then.

    `lots` are in the order of sale. Each share that was bought, here or `elsewhere`, washes the loss on only one.
    """
    left = elsewhere + sum(lot.shares for lot in lots if _replaces(lot, day))
    start = 0.0
    for place, lot in enumerate(lots):
        if lot.cost > price:
            if left < lot.shares:
                parts = [lot.with_shares(shares) for shares in (left, lot.shares - left) if shares]
                return [*lots[:place], *parts, *lots[place + 1 :]], start + left
            left -= lot.shares
        start += lot.shares
    return lots, inf


def _replaces(lot: Lot, day: date) -> bool:
    """Whether a loss that is realised on this day could move into the lot."""
    return lot.may_replace and day - lot.acquired <= WINDOW
