"""From dated rows of `date`, `asset` and `is_in` to spells of membership."""

import numpy as np
import pandas as pd

from indextrack.arrays import Bools
from indextrack.data.reading.table import MAX_PANEL
from indextrack.errors import UserError
from indextrack.messages import listed

_NEARLY_ALL = 0.8
_FEW = 3  # among fewer members, any turnover is large
_REMEDY = "Give spells (asset, start_date, end_date), or lists of all the members (date, asset)."


def from_lists(rows: pd.DataFrame, place: str) -> pd.DataFrame:
    """Each date lists all its members; or, with flags, only the stocks that change."""
    days, assets, said_in, said_out = _marks(rows, place)
    if said_out.any() and len(days) > 1:
        standing = _standing(said_in, said_out)
        mentioned = ((said_in | said_out)[1:] & standing[:-1]).sum(axis=1) / np.maximum(standing[:-1].sum(axis=1), 1)
        repeats_members = (said_in[1:] & standing[:-1]).any()
        if not repeats_members and (mentioned < 1).any():
            return from_events(rows, place)
        mentioned = ((said_in | said_out)[1:] & said_in[:-1]).sum(axis=1) / np.maximum(said_in[:-1].sum(axis=1), 1)
        if (mentioned < _NEARLY_ALL).any():
            day = days[1 + (mentioned < _NEARLY_ALL).argmax()]
            raise UserError(f"{place} does not say whether the members that it leaves out on {day} stay. {_REMEDY}")
    _refuse_lists_of_changes(days, said_in, place)
    return _spells(days, assets, said_in, rows)


def from_events(rows: pd.DataFrame, place: str) -> pd.DataFrame:
    """The first date must add all the first members: changes alone do not say who the others were."""
    days, assets, joins, leaves = _marks(rows, place)
    standing = _standing(joins, leaves)
    before = np.vstack([np.zeros(len(assets), bool), standing[:-1]])
    never_added = leaves & ~before
    never_added[0] &= joins[0].sum() <= leaves[0].sum() + 1  # flags may start with stocks that are not yet in
    if never_added.any():
        raise UserError(
            f"{place} lists changes, and does not say who the members were at first: it removes "
            f"{listed(assets[never_added.any(axis=0)].tolist())} without adding them. {_REMEDY}"
        )
    if 2 * standing[0].sum() < standing.sum(axis=1).max():
        raise UserError(
            f"{place} lists changes, and does not say who the members were at first: it adds only "
            f"{standing[0].sum()} on {days[0]}. {_REMEDY}"
        )
    return _spells(days, assets, standing, rows)


def _marks(rows: pd.DataFrame, place: str) -> tuple[np.ndarray, np.ndarray, Bools, Bools]:
    """The dates and the assets; and by both, where a row says in, and where out."""
    days, day = np.unique(rows["date"].to_numpy("datetime64[D]"), return_inverse=True)
    asset, assets = pd.factorize(rows["asset"].to_numpy())
    if len(days) * len(assets) > MAX_PANEL:
        raise UserError(f"{place} has {len(assets):,} assets over {len(days):,} dates; keep fewer.")
    said = np.zeros((2, len(days), len(assets)), bool)
    said[rows["is_in"].to_numpy(int), day, asset] = True
    said_out, said_in = said
    for row, column in np.argwhere(said_in & said_out)[:1]:
        raise UserError(f"{place} has {assets[column]} both in and out on {days[row]}; keep one of the two.")
    if not said_in.any():
        raise UserError(f"{place} names no member. {_REMEDY}")
    return days, assets, said_in, said_out


def _standing(joins: Bools, leaves: Bools) -> Bools:
    rows = np.arange(1, len(joins) + 1, dtype=np.int32)[:, None]
    return np.maximum.accumulate(rows * joins) > np.maximum.accumulate(rows * leaves)


def _refuse_lists_of_changes(days: np.ndarray, member: Bools, place: str) -> None:
    counts, kept = member.sum(axis=1), (member[1:] & member[:-1]).sum(axis=1)
    replaced = (2 * kept < counts[:-1]) & ((counts[:-1] >= _FEW) | (len(days) >= _FEW and not kept.any()))
    if replaced.any():
        row = replaced.argmax()
        raise UserError(
            f"{place} keeps only {kept[row]} of its {counts[row]} members on {days[row + 1]}, so it seems to list "
            f"changes, and not members. {_REMEDY}"
        )


def _spells(days: np.ndarray, assets: np.ndarray, member: Bools, rows: pd.DataFrame) -> pd.DataFrame:
    changes = np.diff(member.T.astype(np.int8), prepend=0, append=0)
    (asset, starts), (_, ends) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    bounds = np.append(days, np.datetime64("NaT", "D"))
    places = rows.drop_duplicates("asset", keep="last").set_index("asset")["place"]
    found = {"asset": assets[asset], "start_date": bounds[starts], "end_date": bounds[ends]}
    return pd.DataFrame(found).assign(place=places.loc[assets[asset]].to_numpy())
