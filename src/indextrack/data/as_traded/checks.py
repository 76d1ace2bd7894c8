"""Actions that contradict the prices, and those that the prices' own file has and `data.actions` lacks."""

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.data import assembly
from indextrack.data.checks import CONTRADICTED, LACKING
from indextrack.data.lists.actions import MERGER, SPLIT, refuse
from indextrack.data.quotes import Quotes
from indextrack.data.reading import events, tickers
from indextrack.data.reading.table import Table
from indextrack.market import implied
from indextrack.messages import listed

# In logarithms: an action that is large enough to show, and the returns that it may leave over a day.
_TELLING, _ODD_RETURN, _WILD_RETURN, _IMPOSSIBLE_RETURN = 0.1, 0.15, 0.3, 1.1
_MOVE_A_DAY = 0.03  # added to those with the root of the further days between two prices
_RARE = 0.001  # of the rows; a vendor's long history has a few reorganisations that it books in part
_LISTED = 20


def contradictions(rows: pd.DataFrame, prices: Floats) -> list[str]:
    """Refuse actions that leave a large return which the price's own move lacks. A rare doubtful one is only named.

    Each of the placed `rows` has the `worth` of a share of the last price, after all the actions of its cell.
    """
    result, move = np.log(rows["worth"] / rows["last"]), np.log(prices[rows["row"], rows["column"]] / rows["last"])
    size = result.abs() - _MOVE_A_DAY * np.sqrt((rows["gap"] - 1).clip(lower=0))
    is_merger, is_split = rows["kind"] == MERGER, rows["kind"] == SPLIT
    refuse(
        rows[is_merger & (size > _WILD_RETURN)],
        "contradicts its last price; check the ratio, and that the value is cash",
    )

    own_effect = np.log(rows["ratio"].where(is_split, 1 + (rows["value"] + rows["received"]) / rows["last"])).abs()
    is_largest = own_effect == own_effect.groupby([rows["row"], rows["column"]]).transform("max")
    is_unshown = (size > _ODD_RETURN) & (result.abs() > move.abs() + _TELLING / 2)
    is_wrong = (is_unshown | (size > _WILD_RETURN)) & ((result - move).abs() > _TELLING) & is_largest & ~is_merger
    is_sure = (is_split & (rows["ratio"] > 1) & is_unshown) | (result.abs() > _IMPOSSIBLE_RETURN)
    for at in rows.index[is_wrong & (is_sure | (is_wrong.sum() > _RARE * len(rows)))]:
        refuse(
            rows.loc[[at]],
            f"contradicts the prices. They move by {np.expm1(move[at]):+.0%}, which would make a return of "
            f"{np.expm1(result[at]):+.0%}. Check its date and its size, and that data.prices are not adjusted",
        )
    cases, last_file = [], ""
    for at in rows.index[is_wrong]:
        file, _, line = rows["place"][at].rpartition(", ")
        place, last_file = line if file == last_file else rows["place"][at], file
        cases.append(f"{place} ({rows['asset'][at]}, {np.expm1(result[at]):+.0%})")
    return [f"{CONTRADICTED}: {listed(cases, _LISTED)}."] if cases else []


def lacking(rows: pd.DataFrame, stocks: list[Table], prices: Floats) -> list[str]:
    """An alert of the days on which the files of prices state an action, or an adjusted series shows one."""
    dates, assets, cells = stocks[-1].dates, stocks[-1].assets, set()
    for table in stocks:
        if (stated := events.of(table)) is not None:
            columns = tickers.places(stated["asset"].tolist(), assets)
            dated = implied.priced_from(prices, np.searchsorted(dates, stated["date"].to_numpy("M8[D]")), columns)
            inside = (columns >= 0) & (dated < len(dates)) & (implied.priced_before(prices, dated, columns) >= 0)
            cells |= set(zip(dated[inside].tolist(), columns[inside].tolist(), strict=True))
        if "adjusted" in table.fields or table is not stocks[-1]:
            days, levels = Quotes(table, table.choose("adjusted", "return", "close", "value"), True).levels
            steps = implied.steps(assembly.aligned(levels, days, table.assets, dates, assets), prices)
            cells |= set(zip(steps.rows.tolist(), steps.columns.tolist(), strict=True))
    cells -= set(zip(rows["row"], rows["column"], strict=True))
    cases = [f"{assets[column]} on {dates[row]}" for row, column in sorted(cells)]
    return [f"{LACKING}: {listed(cases, _LISTED)}. Add them to data.actions, or leave it out."] if cases else []
