"""An account's lots, and what its trades, dividends and corporate actions realise."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from operator import attrgetter
from typing import Any, Self

import numpy as np

from indextrack.archive import State
from indextrack.tax.lots import Lot, Position
from indextrack.tax.netting import Netting
from indextrack.tax.rules import Tax
from indextrack.tax.wash_sales import WINDOW, Loss, wash, washing_sales

_QUALIFYING_DAYS = 61


@dataclass(slots=True)
class Dividend:
    """A recent dividend on each share of the purchases up to `purchase`. An early sale gives it the higher rate."""

    day: date
    per_share: float
    purchase: int


class Ledger:
    """The lots of an account by asset, under one country's rules. Events must come in the order of time.

    Amounts are money. `funds` names the assets that are taxed as funds, and not as shares.
    """

    def __init__(self, tax: Tax, funds: Collection[str] = ()) -> None:
        self.tax = tax
        self.netting = Netting.of(tax)
        self.positions: dict[str, Position] = defaultdict(Position)
        self.washed: dict[str, float] = defaultdict(float)
        """By asset, the losses that were disallowed since this object was made."""
        self.funds = funds
        self._elsewhere: dict[str, Position] = defaultdict(Position)
        self._losses: dict[str, list[Loss]] = defaultdict(list)
        self._dividends: dict[str, list[Dividend]] = defaultdict(list)
        self._purchases = 0

    def buy(self, day: date, asset: str, shares: float, value: float, fee: float = 0.0) -> None:
        """Book a purchase, which may wash the losses of the last 30 days."""
        position, basis = self.positions[asset], value + fee * self.tax.fees_in_gain
        self._purchases += 1
        position.add(Lot(shares, basis / shares, day, day, self._purchases))
        if self.tax.matching == "average" and self.tax.netting != "by_term" and self.tax.buy_back == "allowed":
            first = position.lots[0]  # no date matters, so one lot will do
            first.shares, first.cost, position.lots = position.shares, position.basis / position.shares, [first]
        for loss in self._open_losses(day, asset):
            self._wash(asset, loss)

    def sell(self, day: date, asset: str, shares: float, value: float, fee: float = 0.0) -> list[Lot]:
        """Book a sale, and return the lots that it takes. Its losses are provisional for 30 days."""
        price = (value - fee * self.tax.fees_in_gain) / shares
        taken = self.positions[asset].take(shares, price, day, self.tax)
        for lot in taken:
            self._realise(day, asset, lot, price - lot.cost)
            if (day - lot.acquired).days < _QUALIFYING_DAYS:
                self._disqualify(asset, lot)
            if price < lot.cost and self.tax.buy_back == "wash_sale":
                loss = Loss(
                    day, lot.shares, lot.cost - price, (day - lot.held_since).days, lot.is_long(day), lot.purchase
                )
                self._wash(asset, loss)
                self._open_losses(day, asset).append(loss)
        return taken

    def hold(self, asset: str, lot: Lot) -> None:
        """Open the account with a lot, after its older ones. One that is held since earlier has taken up a loss."""
        self._purchases += 1
        lot.purchase, lot.may_replace = self._purchases, lot.held_since >= lot.acquired
        self.positions[asset].add(lot)

    def recall_loss(self, day: date, asset: str, shares: float, loss: float) -> None:
        """Open the account with a recent sale at a loss, which a purchase would wash. Its term counts as short."""
        if self.tax.buy_back == "wash_sale":
            self._losses[asset].append(Loss(day, shares, loss / shares, 0, is_long=False, purchase=0))

    def recall_purchase_elsewhere(self, day: date, asset: str, shares: float) -> None:
        """Open the account with a recent purchase in another one, after older ones. It washes this one's losses."""
        self._elsewhere[asset].add(Lot(shares, 0.0, day, day, purchase=-1))

    def in_order(self, day: date, asset: str, price: float) -> list[Lot]:
        """The asset's lots, in the order in which sales at this price take them."""
        return self._averaged(asset).in_order(price, day, self.tax) if asset in self.positions else []

    def washing_sales(self, day: date, asset: str, in_order: list[Lot], price: float) -> tuple[float, float]:
        """The numbers of shares between which a sale may wash a loss; both are infinite if none does."""
        if self.tax.buy_back == "allowed":
            return np.inf, np.inf
        return washing_sales(in_order, price, day, self.bought_elsewhere(day, asset) > 0)

    def bought_elsewhere(self, day: date, asset: str) -> float:
        """The shares that other accounts bought in the last 30 days."""
        others = self._elsewhere[asset].lots if asset in self._elsewhere else ()
        return sum(lot.shares for lot in others if day - lot.acquired <= WINDOW)

    def no_purchase_until(self, day: date, asset: str) -> date | None:
        """The last day on which a purchase would wash a loss; None if one on this day would not."""
        ends = [loss.sold + WINDOW for loss in self._losses.get(asset, ()) if loss.shares]
        return max(ends) if ends and max(ends) >= day else None

    def dividend(self, day: date, asset: str, per_share: float) -> None:
        """Book a dividend on the shares that are held."""
        if self.tax.on_dividends:
            per_share *= self._taxed_share(asset)
            self.netting.receive(day, per_share * self.positions[asset].shares)
            recent = [each for each in self._dividends[asset] if (day - each.day).days < _QUALIFYING_DAYS]
            self._dividends[asset] = [*recent, Dividend(day, per_share, self._purchases)]

    def interest(self, day: date, amount: float) -> None:
        """Book interest on cash, which is taxed as a dividend that does not qualify."""
        if self.tax.on_dividends and amount > 0:
            self.netting.receive(day, amount)
            self.netting.year(day).unqualified += amount

    def return_capital(self, day: date, asset: str, per_share: float) -> None:
        """Lower each share's basis by a payout. What the basis cannot take is a gain."""
        position = self._averaged(asset)
        for lot in position.lots:
            if per_share > lot.cost:
                self._realise(day, asset, lot, per_share - lot.cost)
            position.basis -= lot.shares * min(per_share, lot.cost)
            lot.cost = max(lot.cost - per_share, 0.0)

    def split(self, asset: str, ratio: float) -> None:
        """Make `ratio` shares of each one. Every lot keeps its basis and its dates."""
        position = self.positions[asset]
        position.shares *= ratio
        for lot in position.lots + self._elsewhere.get(asset, Position()).lots:
            lot.shares, lot.cost = lot.shares * ratio, lot.cost / ratio
        for loss in self._losses[asset]:
            loss.shares, loss.per_share = loss.shares * ratio, loss.per_share / ratio
        for dividend in self._dividends[asset]:
            dividend.per_share /= ratio

    def spin_off(self, asset: str, child: str, ratio: float, share_of_value: float) -> None:
        """Give each share `ratio` shares of the child, with its dates and this share of its basis."""
        parent, heir = self._averaged(asset), self.positions[child]
        self._purchases += 1
        for lot in parent.lots:
            cost = lot.cost * share_of_value / ratio
            heir.add(Lot(lot.shares * ratio, cost, lot.acquired, lot.held_since, self._purchases, may_replace=False))
            lot.cost *= 1 - share_of_value
        parent.basis *= 1 - share_of_value
        heir.lots.sort(key=attrgetter("acquired"))

    def merge(self, day: date, asset: str, buyer: str, ratio: float, worth: float, cash: float) -> None:
        """Exchange each share for `ratio` of the buyer's, which together have this worth, and for some cash.

        A lot's gain is realised as far as it is paid in cash, and a loss is not.
        """
        for lot in self._averaged(asset).lots:
            if gain := min(max(worth + cash - lot.cost, 0.0), cash):
                self._realise(day, asset, lot, gain)
            lot.cost += gain - cash
        self.spin_off(asset, buyer, ratio, share_of_value=1.0)
        del self.positions[asset]

    def lots(self) -> list[tuple[str, Lot]]:
        """Every lot with its asset, by asset and then by age."""
        return [(asset, lot) for asset in sorted(self.positions) for lot in self._averaged(asset).lots]

    def owed(self, day: date, prices: Mapping[str, float] | None = None) -> float:
        """The tax that is not yet paid. With `prices`, also that on every lot's gain at those, before any fees."""
        netting = self.netting.copy()
        for asset, price in (prices or {}).items():
            gains = [0.0, 0.0]
            for lot in self._averaged(asset).lots:
                gains[lot.is_long(day)] += lot.shares * (price - lot.cost) * self._taxed_share(asset)
            for is_long, gain in enumerate(gains):
                netting.realise(day, gain, bool(is_long), asset in self.funds)
        netting.close(day)
        return netting.owed(day)

    def to_state(self) -> State:
        lots = {asset: position.lots for asset, position in self.positions.items()}
        return {
            "totals": [[asset, each.shares, each.basis] for asset, each in self.positions.items() if each.lots],
            "lots": _columns(Lot, lots),
            "losses": _columns(Loss, self._losses),
            "dividends": _columns(Dividend, self._dividends),
            "elsewhere": _columns(Lot, {asset: position.lots for asset, position in self._elsewhere.items()}),
            "purchases": self._purchases,
            "netting": self.netting.to_state(),
        }

    @classmethod
    def from_state(cls, state: State, tax: Tax, funds: Collection[str] = ()) -> Self:
        self, lots = cls(tax, funds), _records(Lot, state["lots"])
        self.positions.update({asset: Position(lots[asset], *totals) for asset, *totals in state["totals"]})
        self._losses, self._dividends = _records(Loss, state["losses"]), _records(Dividend, state["dividends"])
        if "elsewhere" in state:
            self._elsewhere.update({asset: Position(own) for asset, own in _records(Lot, state["elsewhere"]).items()})
        self._purchases = state["purchases"]
        self.netting.restore(state["netting"])
        return self

    def copy(self, assets: Iterable[str] | None = None) -> "Ledger":
        """A ledger in which trades can be tried: in these assets, or in any. The others' lots are shared."""
        other = Ledger(self.tax, self.funds)
        other.netting, other._purchases = self.netting.copy(), self._purchases
        other.positions.update(self.positions)
        other._elsewhere.update(self._elsewhere)
        other._losses.update(self._losses)
        other._dividends.update(self._dividends)
        for asset in {*self.positions, *self._elsewhere, *self._losses} if assets is None else assets:
            other.positions[asset] = other.positions[asset].copy()
            other._losses[asset] = [replace(loss) for loss in other._losses[asset]]
            other._dividends[asset] = [replace(dividend) for dividend in other._dividends[asset]]
            if asset in self._elsewhere:
                other._elsewhere[asset] = self._elsewhere[asset].copy()
        return other

    def _averaged(self, asset: str) -> Position:
        """The position, in which under `average` every share has the mean basis."""
        if self.tax.matching == "average":
            self.positions[asset].average()
        return self.positions[asset]

    def _taxed_share(self, asset: str) -> float:
        return 1 - self.tax.fund_exempt if asset in self.funds else 1.0

    def _realise(self, day: date, asset: str, lot: Lot, per_share: float) -> None:
        gain = lot.shares * per_share * self._taxed_share(asset)
        self.netting.realise(day, gain, lot.is_long(day), asset in self.funds)

    def _open_losses(self, day: date, asset: str) -> list[Loss]:
        """The losses that a purchase today would wash, in the order of their sales."""
        self._losses[asset] = [loss for loss in self._losses[asset] if loss.shares and day - loss.sold <= WINDOW]
        return self._losses[asset]

    def _wash(self, asset: str, loss: Loss) -> None:
        shares, disallowed = loss.shares, wash(loss, self.positions[asset])
        if asset in self._elsewhere:
            disallowed += wash(loss, self._elsewhere[asset])
        if loss.shares < shares:  # a recalled loss may be of no known size
            disallowed *= self._taxed_share(asset)
            self.washed[asset] += disallowed
            self.netting.realise(loss.sold, disallowed, loss.is_long, asset in self.funds)
            self.netting.year(loss.sold).disallowed += disallowed

    def _disqualify(self, asset: str, lot: Lot) -> None:
        for dividend in self._dividends[asset]:
            if lot.purchase <= dividend.purchase:
                self.netting.year(dividend.day).unqualified += lot.shares * dividend.per_share


def _columns(kind: type, by_asset: dict[str, list[Any]]) -> State:
    """Records as an array for each of their fields, with dates as day numbers."""
    records = [record for own in by_asset.values() for record in own]
    columns: State = {"counts": [[asset, len(own)] for asset, own in by_asset.items() if own]}
    for each in fields(kind):
        values = map(attrgetter(each.name), records)
        columns[each.name] = np.array(list(map(date.toordinal, values) if each.type is date else values))
    return columns


def _records(kind: type, columns: State) -> dict[str, list[Any]]:
    """The inverse of `_columns`."""
    values = [
        map(date.fromordinal, columns[each.name].tolist()) if each.type is date else columns[each.name].tolist()
        for each in fields(kind)
        if each.name in columns
    ]
    records = map(kind, *values)
    return defaultdict(list, {asset: [next(records) for _ in range(count)] for asset, count in columns["counts"]})
