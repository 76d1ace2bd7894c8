"""What `indextrack inspect --as` says about a list."""

from pathlib import Path

from indextrack.data.lists import constituents
from indextrack.data.lists.constituents import Rows
from indextrack.data.lists.holdings import read_holdings
from indextrack.data.lists.membership import read_membership
from indextrack.data.lists.sectors import read_sectors
from indextrack.data.lists.weights import read_weights
from indextrack.data.reading.options import Reading

_SHOWN_ROWS = 20


def read(path: Path, reading: Reading) -> Rows:
    """The file in `reading.role`, as a plain table that is itself a valid file in that role."""
    if reading.role == "holdings":
        holdings = read_holdings(path, reading, taxed=False)
        table = holdings.positions.drop(columns="line")
        given = [name for name in table if name in ("asset", "shares") or table[name].notna().any()]
        return Rows(holdings.place, holdings.vendor or "a row per position", table[given], holdings.warnings)
    if reading.role == "membership":
        rows, columns = read_membership(path, reading), ["asset", "start_date", "end_date"]
    elif reading.role == "weights":
        rows, columns = read_weights(path, reading), ["date", "asset", "weight"]
        constituents.warn_of_repeats(rows, ["date", "asset"], "weight")
    else:
        rows, columns = read_sectors(path, reading), ["asset", "sector"]
        constituents.warn_of_repeats(rows, ["asset"], "sector")
    table = rows.table[columns].copy()
    for name in [name for name in columns if name.endswith("date")]:
        table[name] = table[name].dt.strftime("%Y-%m-%d").fillna("")
    return Rows(rows.place, rows.layout, table, rows.warnings)


def describe(rows: Rows) -> str:
    facts = {
        "file": rows.place,
        "layout": rows.layout,
        "rows": len(rows.table),
        "assets": rows.table["asset"].nunique(),
    }
    lines = [f"{name:<10} {fact}" for name, fact in facts.items()]
    lines.append(rows.table.to_string(index=False, max_rows=_SHOWN_ROWS, na_rep=""))
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in rows.warnings)])
