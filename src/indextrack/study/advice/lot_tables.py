"""What orders do to an account's lots: the lots that they sell, their tax, and what must not be bought back."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.fund.orders import SizedOrders
from indextrack.fund.tax_lots import Booked, TaxLots


class LotTables(NamedTuple):
    """The tables of `Orders` with these names."""

    lots_sold: pd.DataFrame
    tax_by_kind: pd.DataFrame
    do_not_buy: pd.DataFrame


def lot_tables(lots: TaxLots, orders: SizedOrders) -> LotTables:
    """The tables come from a ledger in which the orders are made, and not from the plan."""
    booked = lots.booked(orders.shares, orders.fees)
    ledger = booked.after.ledger
    ends = [(asset, day) for asset in lots.assets if (day := ledger.no_purchase_until(lots.day, asset))]
    return LotTables(
        lots_sold=_lots_sold(lots, orders, booked),
        tax_by_kind=_tax_by_kind(lots, booked),
        do_not_buy=pd.DataFrame(ends, columns=["asset", "until"]).astype({"until": "str"}),
    )


def _lots_sold(lots: TaxLots, orders: SizedOrders, booked: Booked) -> pd.DataFrame:
    rows, tax = [], lots.ledger.tax
    for column, taken in booked.taken.items():
        price = lots.prices[column] + tax.fees_in_gain * orders.fees[column] / orders.shares[column]
        for lot in taken:
            acquired, term = str(lot.acquired) if lot.is_dated else "", "long" if lot.is_long(lots.day) else "short"
            rows.append((lots.assets[column], acquired, term, lot.shares, lot.shares * lot.cost, lot.shares * price))
    table = pd.DataFrame(rows, columns=["asset", "acquired", "term", "shares", "total_cost", "proceeds"])
    table["gain"] = table["proceeds"] - table["total_cost"]
    table = table.astype({"shares": int}) if (table["shares"] % 1 == 0).all() else table
    return table if tax.netting == "by_term" else table.drop(columns="term")


def _tax_by_kind(lots: TaxLots, booked: Booked) -> pd.DataFrame:
    """The short-term gains come first, and the long-term ones get what they add to the tax after those."""
    (short, long), total = booked.gains, booked.tax
    rows = [("all", short + long, total)]
    if lots.ledger.tax.netting == "by_term":
        of_long = lots.quote.tax_on(short, long) - lots.quote.tax_on(short, 0.0)
        rows = [("short-term", short, total - of_long), ("long-term", long, of_long)]
    table = pd.DataFrame(rows, columns=["kind", "gain", "tax"])
    return table.assign(gain=np.round(table["gain"], 8) + 0.0, tax=np.round(table["tax"], 8) + 0.0)
