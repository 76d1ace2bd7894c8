"""Each action's place among the prices, and the worth of what it gives."""

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data.as_traded.copies import once_each
from indextrack.data.lists.actions import CAPITAL, DIVIDEND, MERGER, PAYOUT, SPIN_OFF, SPLIT, refuse
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import currencies, tickers
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.market.implied import priced_before, priced_from
from indextrack.messages import listed

_IN_TURN = [SPLIT, DIVIDEND, PAYOUT, CAPITAL, SPIN_OFF, MERGER]
_APART = 0.3  # in logarithms: the most by which a spin-off's value may differ from its shares' worth


def placed(actions: Rows, table: Table, prices: Floats) -> tuple[pd.DataFrame, list[str]]:
    """The actions that fall between two prices, or end a stock, in turn; and warnings.

    Each gets its `row` and `column`, the `last` price before it, the `gap` in days since, and the `shares` that the
    splits so far have made of a share of then. Its `value` is then cash alone; `received` is the worth of any shares
    that it gives, and `heir` their column, or -1 if they have no price.
    """
    rows, warnings = _with_columns(actions, table)
    rows = _with_rows(rows, table, prices)
    rows["shares"] = rows["ratio"].where(rows["kind"] == SPLIT, 1.0).groupby([rows["row"], rows["column"]]).cumprod()
    rows["value"] /= _units_per_major(rows, table)
    _value_shares(rows, table, prices)
    if unpriced := cases(rows[(rows["heir"] < 0) & (rows["received"] > 0)]).tolist():
        warnings.append(f"The shares from these actions have no price, and count as sold at once: {listed(unpriced)}.")
    return rows, warnings + _about_missed_payouts(rows)


def cases(rows: pd.DataFrame) -> pd.Series:
    """Each row's asset and day, in words."""
    return rows["asset"] + " on " + rows["date"].dt.strftime("%Y-%m-%d")


def _with_columns(actions: Rows, table: Table) -> tuple[pd.DataFrame, list[str]]:
    names = actions.table["asset"].tolist()
    rows = actions.table.assign(column=tickers.places(names, table.assets))
    warnings = tickers.respelt(names, table.assets, actions.place)
    if unknown := rows.loc[rows["column"] < 0, "asset"].unique().tolist():
        if (rows["column"] < 0).all():
            raise UserError(f"{actions.place} shares no asset with data.prices; check its names.")
        perhaps = spelling.perhaps(unknown, sorted(set(table.assets) - set(names)))
        warnings.append(f"The actions of {listed(unknown, 10)} were left out, since data.prices lacks them.{perhaps}")
    rows = rows[rows["column"] >= 0]
    rows, repeated = once_each(rows.assign(asset=np.array(table.assets, object)[rows["column"]]))
    return rows.assign(turn=rows["kind"].map(_IN_TURN.index)).sort_values(["date", "turn"]), warnings + repeated


def _with_rows(rows: pd.DataFrame, table: Table, prices: Floats) -> pd.DataFrame:
    days, dated = len(prices), np.searchsorted(table.dates, rows["date"].to_numpy("M8[D]"))
    rows = rows.assign(row=dated)[(dated < days) & (priced_before(prices, dated, rows["column"].to_numpy()) >= 0)]
    columns, dated, is_merger = rows["column"].to_numpy(), rows["row"].to_numpy(), (rows["kind"] == MERGER).to_numpy()
    goes_on = is_merger & (priced_from(prices, dated + 1, columns) < days)
    refuse(rows[goes_on], "has prices after its merger; date that on its last price or later, or remove those")
    refuse(rows[is_merger & rows.duplicated(["column", "kind"])], "follows another merger; keep one of the two")
    ends = np.full(prices.shape[1], days)
    ends[columns[is_merger]] = dated[is_merger]
    rows = rows.assign(row=np.minimum(priced_from(prices, dated, columns), ends[columns]))
    rows = rows[(dated <= ends[columns]) & (rows["row"] < days)]
    at = rows["row"].to_numpy(), rows["column"].to_numpy()
    before = priced_before(prices, *at)
    return rows.assign(last=prices[before, at[1]], gap=np.busday_count(table.dates[before], table.dates[at[0]]))


def _units_per_major(rows: pd.DataFrame, table: Table) -> list[int]:
    """A value is in its own currency, or else in the unit of its stock's prices."""
    quoted = pd.Series([table.units.get(table.assets[column], "") for column in rows["column"]], rows.index, object)
    of_prices = quoted.map(currencies.major)
    signed = (rows["currency"] == "") & (rows["sign"] != "") & (rows["value"] > 0) & of_prices.map(currencies.is_code)
    stated = rows["currency"].copy()
    stated[signed] = list(map(currencies.meant_by, rows["sign"][signed], of_prices[signed]))
    own = stated.map(currencies.major)
    are_codes = own.map(currencies.is_code).astype(bool) & of_prices.map(currencies.is_code).astype(bool)
    refuse(rows[are_codes & (own != of_prices)], "is in another currency than the prices; give it in theirs")
    in_doubt = (stated != own) | (own[own != ""].nunique() > 1)
    refuse(rows[in_doubt & (own != "") & (quoted == "")], "states its unit, and the prices none; set data.quoted_in")
    return [currencies.per_major(unit) for unit in stated.where((own != "") & (quoted != ""), quoted)]


def _value_shares(rows: pd.DataFrame, table: Table, prices: Floats) -> None:
    rows["heir"] = tickers.places(rows["child"].tolist(), table.assets)
    splits = rows[rows["kind"] == SPLIT]
    for each in rows[rows["heir"] >= 0].itertuples():  # between two rows, the child may split after it was given
        later = (splits["column"] == each.heir) & (splits["row"] == each.row) & (splits["date"] > each.date)
        rows.loc[each.Index, "ratio"] *= splits.loc[later, "ratio"].prod()
    price = np.where(rows["heir"] >= 0, prices[rows["row"], rows["heir"]], np.nan)
    is_spin_off = rows["kind"] == SPIN_OFF
    rows["ratio"] = rows["ratio"].mask(is_spin_off & (price > 0) & (rows["ratio"] == 0), rows["value"] / price)
    worth = rows["ratio"] * price
    is_priced, currency = worth > 0, np.array([currencies.major(table.units.get(each, "")) for each in table.assets])
    is_foreign = is_priced & (currency[rows["heir"]] != currency[rows["column"]])
    refuse(rows[is_foreign], "gives shares in another currency; leave out the child and the ratio, and give a value")
    is_apart = is_spin_off & (rows["value"] > 0) & ((worth / rows["value"]).map(np.log).abs() > _APART)
    refuse(rows[is_apart], "has a value that its child's price contradicts; the value and the ratio are for one share")
    refuse(rows[is_spin_off & ~is_priced & (rows["value"] == 0)], "has a child without a price; give its value")

    last_price = pd.Series(prices[rows["row"], rows["column"]], rows.index).fillna(rows["last"] / rows["shares"])
    rest_of_last_price = (last_price - rows["value"]).clip(lower=0)
    unpriced = rows["value"].where(is_spin_off, rest_of_last_price * ((rows["kind"] == MERGER) & (rows["ratio"] > 0)))
    rows["heir"], rows["received"] = rows["heir"].where(is_priced, -1), worth.where(is_priced, unpriced)
    rows["value"] *= ~is_spin_off


def _about_missed_payouts(rows: pd.DataFrame) -> list[str]:
    """Shares that an action gives are valued at their next price, which lacks what they pay out before it."""
    payouts = rows[~rows["kind"].isin([SPLIT, MERGER])]
    pairs = rows.merge(payouts, left_on=["heir", "row"], right_on=["column", "row"], suffixes=("", "_later"))
    missed = cases(pairs[pairs["date_later"] > pairs["date"]]).unique().tolist()
    warning = f"The shares from these actions miss a payout of their own before the next price: {listed(missed)}."
    return [f"{warning} Give daily prices."] if missed else []
