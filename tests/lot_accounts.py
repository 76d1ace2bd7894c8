"""Seeded random accounts with lots and recent trades, and their orders, judged by the slow reference ledger."""

from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
from accounts import STOCKS, random_market, random_settings
from tax.slow_ledger import replay

from indextrack.study.orders import make_orders

from cases import study

ACCOUNT = "preset=us_account", "methods=[adaptive]", "holdings=lots.csv", "history=history.csv"
ACCOUNT += ("gains={short:0,long:0}",)
MATCHINGS = ("fifo", "least_tax", "highest_cost", "lifo")


@dataclass(frozen=True)
class Lots:
    """An account in a market.

    `lots` are rows of asset, age in days, shares and cost as a multiple of today's price. `losses` are rows of asset
    and age, for sales of 5 shares at a loss, of stocks that have no recent lot.
    """

    market: object
    lots: list
    cash: float = 0.0
    losses: tuple = ()

    @property
    def day(self):
        return self.market.dates[-1].item()

    def price(self, asset):
        return float(self.market.prices[-1, self.market.assets.index(asset)])

    @property
    def values(self):
        values = pd.Series(0.0, self.market.assets)
        for asset, _, shares, _ in self.lots:
            values[asset] += shares * self.price(asset)
        return values

    def orders(self, *overrides):
        rows = [(a, self.day - timedelta(age), n, n * cost * self.price(a)) for a, age, n, cost in self.lots]
        pd.DataFrame(rows, columns=["asset", "acquired", "shares", "total_cost"]).to_csv("lots.csv", index=False)
        trades = [(self.day - timedelta(age), asset, -5, 10, 60) for asset, age in self.losses]
        trades += [(day, asset, shares, cost / shares, None) for asset, day, shares, cost in rows]
        columns = ["date", "asset", "shares", "price", "total_cost"]
        pd.DataFrame(trades, columns=columns).to_csv("history.csv", index=False)
        return make_orders(study(*ACCOUNT, f"cash={self.cash:.6f}", *overrides), self.market)

    def replayed(self, order, matching):
        """The short-term gain, the long-term gain and the disallowed loss of one row of orders.csv."""
        own = sorted((lot for lot in self.lots if lot[0] == order.asset), key=lambda lot: -lot[1])
        events = [("buy", self.day - timedelta(age), n, Fraction(n * cost * order.price)) for _, age, n, cost in own]
        if order.shares > 0:
            return 0, 0, float(any(asset == order.asset and age <= 30 for asset, age in self.losses))
        events.append(("sell", self.day, -order.shares, Fraction(-order.value - order.fee)))
        year = replay(events, matching, Fraction("0.408"), Fraction("0.238"))[0][self.day.year]
        return tuple(float(year[name]) for name in ("short", "long", "disallowed"))


def random_lots(rng):
    """Up to five lots a stock, many of them from the last weeks; recent losses; and a deposit or a withdrawal."""
    market, _ = random_market(rng)
    size, lots, losses = 10 ** rng.uniform(3.8, 5), [], []
    weights = np.append(rng.dirichlet(np.full(STOCKS, rng.choice([0.5, 3]))), [rng.choice([0, 0, 0.5]), 0])
    costs = [(0.2, 1.1), (0.6, 1.8), (0.95, 1.3)][rng.integers(3)]
    for asset, weight, price in zip(market.assets, weights, market.prices[-1], strict=True):
        is_sold = rng.random() < 0.2
        losses += [(asset, int(rng.choice([0, 9, 30, 31])))] * is_sold
        ages = [40, 200, 350, 400, 900] + [1, 12, 30] * (not is_sold)
        count = int(rng.integers(6)) if weight else 0
        for age in rng.choice(ages, min(count, len(ages)), replace=False).tolist():
            lots.append((asset, age, int(size * weight / price / count) + 1, float(rng.uniform(*costs))))
    account = Lots(market, lots, losses=tuple(losses))
    return replace(account, cash=account.values.sum() * rng.choice([0, 0, 0.2, -0.05, -0.9]))


def random_terms(rng):
    """The order of sale; and the settings, with some limits and an owner who may have other gains."""
    matching = str(rng.choice(MATCHINGS))
    owner = f"tax.outside_gains={rng.choice([0, 2000, 1e6])}", f"method.adaptive.urgency={rng.choice([0.1, 1, 3])}"
    return matching, [f"tax.matching={matching}", *owner, *random_settings(rng)]
