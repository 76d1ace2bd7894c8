"""What is doubtful about the day whose prices the orders use, and which of the index's stocks they leave out."""

import numpy as np
import pandas as pd

from indextrack.arrays import Bools, Floats
from indextrack.config.study import Study
from indextrack.market import spelling
from indextrack.market.market import Market, carry_forward
from indextrack.messages import listed, percent
from indextrack.study.advice.view import View

_STALE_DAYS = 4  # beyond one period of the data; a long weekend is not stale
_QUARTER, _WEEK = 63, 5  # trading days
_LEAST_JUMP = 0.12  # in logarithms
_MOST_USUAL_MOVES = 10  # times the stock's median move
_LISTED, _LISTED_PRICES = 20, 100
_NO_LAST_PRICE, _NO_PRICES, _OUTSIDE, _NO_ROOM = "no last price", "no prices", "windows.universe", "whole lots"


def about_prices(market: Market, held: Bools, view: View) -> list[str]:
    """Warnings of data that is old, and of last prices that stand still or jump."""
    doubts, last = list(market.end_warnings), market.dates[-1]
    age = (np.datetime64("today") - last).astype(int)
    if age > _STALE_DAYS + 365 // market.periods_per_year:
        doubts.append(f"The data is stale: it ends on {last}, {age} days ago. Update it before trading.")
    elif age < -1 and market.periods_per_year > 52:  # a month may be dated by its end
        doubts.append(f"The data ends on {last}, which is yet to come; check its dates.")
    if not market.as_traded:
        doubts.append(
            "The prices may be adjusted, and then are not what a share costs; check them, or give data.close. "
            "If they are as traded, say so with 'data.has_dividends={prices:false}'."
        )
    recent = market.tail(max(market.rows(_QUARTER), 12))
    columns = np.flatnonzero((held | ~view.outside) & (market.prices[-1] > 0))
    if cases := _unchanged(recent, columns):
        doubts.append(
            f"These last prices are unchanged: {listed(cases, _LISTED_PRICES)}. If one is only copied from an earlier "
            "day, its order is wrong."
        )
    jumps = _jumps(recent, recent.adjusted, columns) | _jumps(recent, recent.prices, columns)
    if cases := [f"{case} ({move:+,.0%})" for case, move in jumps.items()]:
        doubts.append(f"Check these jumps of the last days before trading: {listed(cases, _LISTED_PRICES)}.")
    return doubts


def left_out(study: Study, market: Market, view: View, lost: Floats) -> pd.DataFrame:
    """A row per `asset` that the orders could not buy, with its `weight` and the `reason`; the heaviest first.

    `lost` is each asset's weight in the method's target, where whole lots leave no room for it.
    """
    published, lacks_price = _published(market), ~(market.prices[-1] > 0)
    in_index = published > 0 if published.any() else _members(market)
    missing = in_index & (study.mandate.limits.weight_caps(market) > 0) & (lacks_price | view.outside)
    weights = published if published.any() or not missing.any() else view.estimated_weights(missing)
    reasons = np.where(lacks_price, _NO_LAST_PRICE, _OUTSIDE).tolist()
    rows = [
        *((market.assets[at], weights[at], reasons[at]) for at in np.flatnonzero(missing)),
        *((asset, weight, _NO_PRICES) for asset, weight in market.unpriced.items()),
        *((market.assets[at], lost[at], _NO_ROOM) for at in np.flatnonzero(lost)),
    ]
    table = pd.DataFrame(rows, columns=["asset", "weight", "reason"]).drop_duplicates("asset")
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def about_left_out(table: pd.DataFrame, market: Market) -> list[str]:
    """A warning for each reason in the table of `left_out`."""
    published = _published(market)
    others = [asset for asset, weight in zip(market.assets, published, strict=True) if not weight]
    of_index = "of the index" if published.any() else "of the index, by our estimate"
    warnings = []
    for reason, own in table.groupby("reason", sort=False):
        names, total = own["asset"].tolist(), percent(own["weight"].sum())
        cases = [f"{asset} ({percent(weight)})" for asset, weight in zip(names, own["weight"], strict=True)]
        named = listed(cases, _LISTED) + (" in left_out.csv" if len(cases) > _LISTED else "")
        if reason == _NO_LAST_PRICE:
            warnings.append(
                f"Left out of the orders for lack of a price on {market.dates[-1]}: {named}. That is {total} "
                f"{of_index}, which goes to other stocks; add the prices, unless trading in them has stopped."
            )
        elif reason == _NO_PRICES:
            warnings.append(
                f"Left out of the orders, since data.prices lacks them: {named}. That is {total} of the index."
                + spelling.perhaps(names, others)
            )
        elif reason == _OUTSIDE:
            warnings.append(
                f"Left out of the orders by the settings in `windows`: {named}. That is {total} {of_index}."
            )
        else:
            warnings.append(f"Whole lots leave no room for {len(names)} of the target's names, {total} of it: {named}.")
    return warnings


def _members(market: Market) -> Bools:
    """The last day's members; or without a list of those, the stocks that had a price in the last quarter."""
    lately = np.count_nonzero(market.adjusted[-market.rows(_QUARTER) :] > 0, axis=0) > 0
    members = lately if market.member is None else market.member[-1]
    return members if market.delisted is None else members & ~market.delisted[-1]


def _published(market: Market) -> Floats:
    return np.zeros(len(market.assets)) if market.weights is None else np.nan_to_num(market.weights[-1])


def _unchanged(recent: Market, columns: np.ndarray) -> list[str]:
    """The last prices that repeat the day before's, in their own currency. New volume shows one repeat to be real."""
    own = recent.prices if recent.fx is None else recent.prices / recent.fx
    series = np.column_stack([carry_forward(own[:, columns]), recent.index])
    names = [*(recent.assets[column] for column in columns), "the index"]
    rows = np.logical_and.accumulate(np.isclose(series[::-1], series[-1], rtol=1e-12, atol=0)).sum(axis=0)
    if recent.volume is not None and len(recent) > 1:
        before, last = recent.volume[-2:, columns]
        rows[:-1][(rows[:-1] == 2) & (last > 0) & (last != before)] = 1
    order = np.argsort(-rows, kind="stable")
    return [f"{names[each]} since {recent.dates[-rows[each]]}" for each in order if rows[each] > 1]


def _jumps(recent: Market, panel: Floats, columns: np.ndarray) -> dict[str, float]:
    """The moves of the last week, beside the index, that are far above each stock's usual ones; and the index's own."""
    of_index = np.diff(np.log(recent.index))[:, None]
    moves = np.diff(np.log(carry_forward(panel[:, columns])), axis=0)
    if len(moves) < 2:
        return {}
    # The lesser of the two, so that a faulty index does not put every stock in doubt.
    sizes = np.column_stack([np.minimum(np.abs(moves), np.abs(moves - of_index)), np.abs(of_index)])
    usual = np.nan_to_num(pd.DataFrame(np.abs(np.column_stack([moves, of_index]))).median().to_numpy())
    sizes[: -recent.rows(_WEEK)] = 0
    names, moves = [*(recent.assets[column] for column in columns), "the index"], np.column_stack([moves, of_index])
    found = np.argwhere(sizes > np.maximum(_LEAST_JUMP, _MOST_USUAL_MOVES * usual))
    return {f"{names[each]} on {recent.dates[row + 1]}": np.expm1(moves[row, each]) for row, each in found}
