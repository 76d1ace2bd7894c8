"""Actions that are given more than once, as when two vendors' files are joined."""

import pandas as pd

from indextrack.data.lists.actions import CAPITAL, CASH, DIVIDEND, PAYOUT, SPIN_OFF, SPLIT, refuse
from indextrack.messages import listed

_DAY = ["date", "asset"]
_ROUNDING, _SAME_SPIN_OFF = 0.02, 0.1  # how far apart two figures for one action may be
_HALF_A_CENT = 0.00501


def once_each(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The actions without their copies, and warnings of those and of the rows that may be copies."""
    # Of two rows, the one that names its kind stays.
    shared = rows[rows.duplicated(_DAY, keep=False)].sort_values("kind", key=_is_vague, kind="stable")
    copies = _summed_by_another_file(shared)
    copies |= _said_by_another_row(shared.drop(index=list(copies)))
    warnings = []
    if places := rows["place"][rows.index.isin(copies)].tolist():
        warnings.append(f"These rows repeat another action, and count once: {listed(places)}.")
    rows = rows.drop(index=list(copies))
    refuse(rows[rows.duplicated([*_DAY, "kind"]) & (rows["kind"] == SPLIT)], "stands beside another; keep one")

    pairs = _pairs(shared.drop(index=list(copies))).query("file != file_other")
    is_split, other_is = pairs["kind"] == SPLIT, pairs["kind_other"] == SPLIT
    has_a_spin_off = (pairs["kind"] == SPIN_OFF) | (pairs["kind_other"] == SPIN_OFF)  # which vendors book as a split
    if doubtful := pairs.loc[has_a_spin_off | ~(is_split | other_is), "place"].unique().tolist():
        warnings.append(f"Another file pays out on the day of {listed(doubtful)}; check that both are due.")
    return rows, warnings


def _is_vague(kinds: pd.Series) -> pd.Series:
    return kinds == PAYOUT


def _pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row, with its label as `index`, beside each earlier one of its stock and day."""
    ranked = rows.reset_index().rename_axis("rank").reset_index()
    return ranked.merge(ranked, on=_DAY, suffixes=("", "_other")).query("rank > rank_other")


def _agree(one: pd.Series, other: pd.Series, least: float = 0.0) -> pd.Series:
    return (one - other).abs() <= (_ROUNDING * one).clip(lower=least)


def _said_by_another_row(rows: pd.DataFrame) -> set[int]:
    """Exactly, rounded otherwise in another file, or without its kind."""
    pairs = _pairs(rows)
    is_vague = _is_vague(pairs["kind"])
    is_alike = (pairs["kind"] == pairs["kind_other"]) & (pairs["child"] == pairs["child_other"])
    is_alike |= is_vague & pairs["kind_other"].isin([DIVIDEND, CAPITAL])
    is_equal = (pairs["value"] == pairs["value_other"]) & (pairs["ratio"] == pairs["ratio_other"])
    is_near = _agree(pairs["value"], pairs["value_other"], _HALF_A_CENT) & _agree(pairs["ratio"], pairs["ratio_other"])
    is_copy = is_alike & (is_equal | (is_near & (pairs["file"] != pairs["file_other"])))
    # The shares of one child may be given by their number, by their worth, or by both.
    same_number = _agree(pairs["ratio"], pairs["ratio_other"]) | (pairs["ratio"] * pairs["ratio_other"] == 0)
    is_copy |= is_alike & (pairs["kind"] == SPIN_OFF) & (pairs["child"] != "") & same_number
    as_cash = is_vague & (pairs["kind_other"] == SPIN_OFF)
    is_copy |= as_cash & ((pairs["value_other"] / pairs["value"] - 1).abs() < _SAME_SPIN_OFF)
    return set(pairs.loc[is_copy, "index"])


def _summed_by_another_file(rows: pd.DataFrame) -> set[int]:
    """The cash of a day on which an earlier file pays as much in all, in other parts or kinds."""
    cash = rows[rows["kind"].isin(CASH)]
    sums = cash.groupby([*_DAY, "file"], sort=False, as_index=False)["value"].sum()
    pairs = _pairs(sums)
    again = pairs.loc[_agree(pairs["value"], pairs["value_other"], _HALF_A_CENT), [*_DAY, "file"]]
    return set(cash.reset_index().merge(again)["index"])
