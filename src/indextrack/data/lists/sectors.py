"""A value for each asset, whatever the day: its sector, or its weight in a benchmark."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from indextrack.data.lists import constituents, words
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import tickers
from indextrack.data.reading.options import Reading
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed


def read_sectors(path: Path, reading: Reading) -> Rows:
    """A row per `asset` and `sector`. Of several dates the first counts, since a backtest cannot know later ones."""
    parts = []
    for document, sheet in constituents.read_sheets(path, reading, lambda sheet: sheet.find(words.SECTOR) is not None):
        rows, column, _ = constituents.snapshot(document, sheet, "sectors", words.SECTOR, sized_by=words.WEIGHT)
        sectors = [("" if text.casefold() in words.NO_NAME else text) for text in sheet.cells(column)]
        if not any(sectors):
            raise UserError(
                f"{sheet.place} has no sector in its column {sheet.names[column]}; take them from another file."
            )
        parts.append((sheet, rows.assign(sector=sectors)))
    found = constituents.joined(path, "a row per asset", parts)
    table = found.table.sort_values("date", kind="stable")
    # Two spellings would double a sector's cap.
    table["sector"] = table.groupby(table["sector"].str.casefold())["sector"].transform("first")
    known = table[(table["sector"] != "") | ~table["asset"].isin(table.loc[table["sector"] != "", "asset"])]
    earliest = known[known["date"].isna() | (known["date"] == known.groupby("asset")["date"].transform("min"))]
    warnings = list(found.warnings)
    sectors_by_asset = known.groupby("asset")["sector"].nunique()
    moved = sectors_by_asset.index[sectors_by_asset > 1].tolist()
    if moved and table["date"].nunique() > 1:
        warnings.append(f"{found.place} moves {listed(moved)} to another sector; each keeps its first.")
    return replace(found, table=earliest.drop_duplicates(["asset", "sector"]), warnings=warnings)


def on_market(rows: Rows, column: str, absent: Any, market: Market) -> tuple[np.ndarray, list[str]]:
    """The value in `column` for each of the market's assets, and warnings."""
    priced = rows.table[tickers.places(rows.table["asset"].tolist(), market.assets) >= 0]
    constituents.refuse_repeats(priced, ["asset"], column)
    table = rows.table.drop_duplicates(["asset", column])
    names = table["asset"].tolist()
    places = tickers.places(market.assets, names)
    lacking = [asset for asset, place in zip(market.assets, places, strict=True) if place < 0]
    if len(lacking) == len(places):
        raise constituents.no_asset_in_common(rows, market.assets)
    values = np.array([*table[column], absent])[places]  # a lacking asset's place is -1, the last
    warnings = [*rows.warnings, *tickers.respelt(names, market.assets, rows.place)]
    return values, [*warnings, f"{rows.place} lacks {listed(lacking)}."] if lacking else warnings
