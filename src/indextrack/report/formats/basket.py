"""Orders as a file for Interactive Brokers' BasketTrader."""

import re

import numpy as np
import pandas as pd

COLUMNS = ["Action", "Quantity", "Symbol", "SecType", "Exchange", "Currency", "TimeInForce", "OrderType"]

_SYMBOL = re.compile(r"([A-Z\d]{1,12})(?:[-./ _]([ABC]))?")  # another ending may be an exchange's, as in VOD.L


def unknown_symbols(assets: pd.Series) -> list[str]:
    """The assets whose names the broker would not take as they are, or might take for another stock."""
    return [asset for asset in assets if not _SYMBOL.fullmatch(asset.upper())]


def basket(orders: pd.DataFrame, currency: str) -> pd.DataFrame:
    """Market orders for the day, from a table like orders.csv. A share class is written as in BRK B."""
    columns = {
        "Action": np.where(orders["shares"] < 0, "SELL", "BUY"),
        "Quantity": [f"{abs(shares):.10g}" for shares in orders["shares"]],
        "Symbol": [_SYMBOL.sub(r"\1 \2", asset.upper()).strip() for asset in orders["asset"]],
        "SecType": "STK",
        "Exchange": "SMART",
        "Currency": orders.get("currency", currency),
        "TimeInForce": "DAY",
        "OrderType": "MKT",
    }
    return pd.DataFrame(columns, orders.index)[COLUMNS]
