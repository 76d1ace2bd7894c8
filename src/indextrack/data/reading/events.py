"""The splits and dividends that a table of prices states in its own columns, which `vocabulary.ACTIONS` names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from indextrack.arrays import Dates, Floats, Ints
from indextrack.data.reading import currencies, vocabulary
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Events, Table
from indextrack.errors import UserError

_RATIO = re.compile(r"(\d+\.?\d*) ?(?::|/|-?for-?) ?(\d*\.?\d*[1-9]\d*\.?\d*)")  # 3:2
_LEAST_SPLIT = 1e-4  # a factor that changes by less has only been rounded


def stated(sheet: Sheet, columns: list[int], days: Dates, assets: list[str], codes: Ints) -> list[Events]:
    """The splits and dividends in these columns, where each row's asset is `assets[codes]`."""
    names, found = [sheet.names[column] for column in columns], []
    for kind, ways in vocabulary.ACTIONS.items():
        place = vocabulary.find(names, list(ways))
        if place is None:
            continue
        try:
            values = ratios(sheet, columns[place], letters=True)
        except UserError as error:  # no price depends on it
            sheet.warnings.append(f"{error} So that column was not read.")
            continue
        way = ways[vocabulary.plain(names[place])]
        if way == "cumulative":
            values = _steps(values, days, np.broadcast_to(codes, days.shape))
        elif way == "new for each old":
            values = values + 1
        rows = np.flatnonzero((values > 0) & (np.abs(values - 1) > _LEAST_SPLIT if kind == "split" else True))
        owners = np.array(assets, object)[np.broadcast_to(codes, days.shape)[rows]]
        found.append(Events(kind, days[rows], owners, values[rows], per_old_share=way == "per old share"))
    return found


def of(table: Table) -> pd.DataFrame | None:
    """A row per `date` and `asset`, with its `split` and its `dividend` a share after it; None if no column has any."""
    if not table.events:
        return None
    sizes = [len(each.days) for each in table.events]
    rows = pd.DataFrame(
        {
            "date": np.concatenate([each.days for each in table.events]),
            "asset": np.concatenate([each.assets for each in table.events]),
            "value": np.concatenate([each.values for each in table.events]),
            "kind": np.repeat([each.kind for each in table.events], sizes),
            "is_old": np.repeat([each.per_old_share for each in table.events], sizes),
        }
    ).drop_duplicates()  # a row that is given twice is one event; CRSP gives a day's several payouts a row each
    is_split = rows["kind"] == "split"
    rows["split"] = rows["value"].where(is_split, 1.0)
    rows["split"] = rows.groupby(["date", "asset"])["split"].transform("prod")
    parts = {asset: currencies.per_major(unit) for asset, unit in table.units.items()}
    paid = rows["value"].where(~is_split, 0.0) / rows["asset"].map(parts).astype(float).fillna(1)
    rows["dividend"] = paid / rows["split"].where(rows["is_old"], 1.0)
    return rows.groupby(["date", "asset"], as_index=False).agg({"split": "first", "dividend": "sum"})


def ratios(sheet: Sheet, column: int, letters: bool) -> Floats:
    """Numbers that may be written as 3:2. Nearly all cells are the same, so only the distinct ones are parsed."""
    texts, codes = sheet.texts(column)
    if all(re.fullmatch(r"\d+(\.\d+)?|", text) for text in texts) and sheet.decimal != "comma":
        return np.array([text or np.nan for text in texts], float).take(codes)
    found = [_RATIO.fullmatch(text) for text in texts]
    plain = pa.chunked_array([["" if ratio else text for text, ratio in zip(texts, found, strict=True)]], pa.string())
    lines = sheet.lines[np.unique(codes, return_index=True)[1]]
    values = replace(sheet, columns={column: plain}, lines=lines, percent_columns=set()).numbers(
        column, letters=letters
    )
    pairs = zip(found, values[0], strict=True)
    return np.array([float(ratio[1]) / float(ratio[2]) if ratio else value for ratio, value in pairs])[codes]


def _steps(factors: Floats, days: Dates, codes: Ints) -> Floats:
    """From a factor by which earlier prices are divided, the split on each row."""
    keys = codes.astype(np.int64) * 2**20 + days.view(np.int64)
    order = np.flatnonzero(factors > 0)
    if (keys[1:] < keys[:-1]).any():
        order = order[np.argsort(keys[order], kind="stable")]
    in_order = factors[order]
    changes = np.flatnonzero(in_order[1:] != in_order[:-1])
    before, after = order[changes], order[changes + 1]
    splits = np.ones(len(factors))
    splits[after] = np.where(codes[before] == codes[after], factors[before] / factors[after], 1)
    return splits
