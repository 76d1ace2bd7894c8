"""A reference ledger for US tax lots in one stock: one object a share, exact money, and no shortcuts."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction

WASH_DAYS = 30
QUALIFYING_DAYS = 61
COLUMNS = ("short", "long", "disallowed", "dividends", "unqualified")


@dataclass(eq=False)
class Share:
    purchase: int  # the position of the event that bought it
    acquired: date  # the real day of purchase
    held_since: date  # earlier than that if it replaced a share sold at a loss
    basis: Fraction
    is_replacement: bool = False
    dividends: tuple = ()  # (year, amount) for each one received


@dataclass(eq=False)
class Loss:
    share: Share
    day: date
    term: str
    amount: Fraction  # positive


def term(share, day):
    """The clock starts the day after `held_since`, and the term turns long when that date comes round again."""
    start = share.held_since + timedelta(days=1)
    return "long" if (day.year - 1, day.month, day.day) >= (start.year, start.month, start.day) else "short"


def average(held):
    total = sum(share.basis for share in held)
    for share in held:
        share.basis = total / len(held)


def choose(held, count, day, price, matching, rates):
    """The shares that a sale takes. The sort is stable, so ties stay in serial order."""
    if count > len(held):
        raise ValueError(f"cannot sell {count} shares on {day}: {len(held)} are held")
    if matching in ("fifo", "average"):
        order = held
    elif matching == "lifo":
        order = held[::-1]
    elif matching == "highest_cost":
        order = sorted(held, key=lambda share: -share.basis)
    elif matching == "least_tax":
        order = sorted(held, key=lambda share: rates[term(share, day)] * (price - share.basis))
    else:
        raise ValueError(f"unknown matching {matching!r}")
    return set(order[:count])


def wash(loss, held, years):
    """Move a loss into the first held share that can replace the sold one, and say whether there was any."""
    for share in held:
        if share.is_replacement or share.purchase == loss.share.purchase:
            continue
        if abs((share.acquired - loss.day).days) <= WASH_DAYS:
            share.is_replacement = True
            share.basis += loss.amount
            share.held_since -= loss.day - loss.share.held_since
            years[loss.day.year][loss.term] += loss.amount  # the sale booked it as allowed
            years[loss.day.year]["disallowed"] += loss.amount
            return True
    return False


def replay(events, matching, short_rate, long_rate):
    """Return the totals of each year that has a sale or a dividend, and the shares left.

    Events come in order of time: ("buy", day, shares, cash paid), ("sell", day, shares, net proceeds),
    ("split", day, n) and ("dividend", day, amount a share). A year's totals are a dict with the keys in COLUMNS.
    The shares left are (acquired, held_since, basis), in order of purchase.
    """
    rates = {"short": Fraction(short_rate), "long": Fraction(long_rate)}
    years = defaultdict(lambda: dict.fromkeys(COLUMNS, Fraction(0)))
    held = []  # in serial order
    waiting = []  # losses that a later purchase may still wash, by sale and then by serial
    for position, (kind, day, *details) in enumerate(events):
        waiting = [loss for loss in waiting if (day - loss.day).days <= WASH_DAYS]
        if kind == "buy":
            count, total = details
            bought = [Share(position, day, day, Fraction(total) / count) for _ in range(count)]
            held += bought
            waiting = [loss for loss in waiting if not wash(loss, bought, years)]
        elif kind == "sell":
            count, total = details
            price = Fraction(total) / count
            if matching == "average":
                average(held)
            chosen = choose(held, count, day, price, matching, rates)
            sold = [share for share in held if share in chosen]
            held = [share for share in held if share not in chosen]
            for share in sold:
                gain = price - share.basis
                years[day.year][term(share, day)] += gain
                if gain < 0:
                    loss = Loss(share, day, term(share, day), -gain)
                    if not wash(loss, held, years):
                        waiting.append(loss)
                if (day - share.acquired).days < QUALIFYING_DAYS:
                    for year, amount in share.dividends:
                        years[year]["unqualified"] += amount
        elif kind == "split":
            (n,) = details
            for share in held:
                share.basis /= n
                share.dividends = tuple((year, amount / n) for year, amount in share.dividends)
            held = [replace(share) for share in held for _ in range(n)]
            waiting = [replace(loss, amount=loss.amount / n) for loss in waiting for _ in range(n)]
        elif kind == "dividend":
            amount = Fraction(details[0])
            years[day.year]["dividends"] += amount * len(held)
            for share in held:
                share.dividends += ((day.year, amount),)
        else:
            raise ValueError(f"unknown event {kind!r}")
    if matching == "average":
        average(held)
    return dict(years), [(share.acquired, share.held_since, share.basis) for share in held]
