"""What `indextrack inspect --as` says about a list."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.data import flows
from indextrack.data.lists import actions, amounts, constituents, history, tables
from indextrack.data.lists.constituents import Rows
from indextrack.data.lists.holdings import Holdings, read_holdings
from indextrack.data.lists.membership import read_membership
from indextrack.data.lists.sectors import read_sectors
from indextrack.data.lists.weights import read_weights
from indextrack.data.reading import crsp, documents
from indextrack.data.reading.options import Reading

ROLES = (
    "holdings",
    "lots",
    "membership",
    "weights",
    "benchmark",
    "sectors",
    "flows",
    "delistings",
    "actions",
    "history",
)
_SHOWN_ROWS = 20


def read(path: Path, reading: Reading) -> Rows:
    """The file in `reading.role`, as a plain table that is itself a valid file in that role."""
    if reading.role == "holdings":
        holdings = read_holdings(path, reading, taxed=False)
        lots = _of_account(holdings, by_lot=True).table
        return replace(_of_account(holdings, by_lot=False), lots=lots if "acquired" in lots else None)
    if reading.role == "flows":
        found = flows.read_rows(path, reading)
        table = pd.DataFrame({"date": found.days, "amount": found.amounts})
        rows = Rows(found.place, ", in ".join(filter(None, ["a row per flow", found.currency])), table, found.warnings)
    elif reading.role == "delistings":
        sheet = tables.read_list(documents.one_file(path, reading), reading, lambda _: True)
        rows = Rows(sheet.place, "CRSP's delistings", crsp.delistings(sheet), sheet.warnings)
    elif reading.role == "actions":
        rows = actions.read_actions([path], reading)
        rows = _only(rows, *actions.COLUMNS, *(["currency"] if rows.table["currency"].any() else []))
    elif reading.role == "history":
        rows = history.read_history(path, reading)
    elif reading.role == "membership":
        rows = _only(read_membership(path, reading), "asset", "start_date", "end_date")
    elif reading.role == "sectors":
        rows = _only(
            constituents.with_repeats_named(read_sectors(path, reading), ["asset"], "sector"), "asset", "sector"
        )
    else:
        rows = constituents.with_repeats_named(read_weights(path, reading), ["date", "asset"], "weight")
        rows = _only(rows, "date", "asset", "weight")
    return replace(rows, table=_with_dates_as_text(rows.table))


def read_lots(path: Path, reading: Reading) -> Rows:
    """An account's lots, as a plain table that is itself a valid file of holdings."""
    return _of_account(read_holdings(path, reading, taxed=False), by_lot=True)


def describe(rows: Rows) -> str:
    facts = {"file": rows.place, "layout": rows.layout, "rows": len(rows.table)}
    if "asset" in rows.table:
        facts["assets"] = rows.table["asset"].nunique()
    lines = [f"{name:<10} {fact}" for name, fact in facts.items()]
    lines.append(_shown(rows.table))
    if rows.lots is not None:
        lines += [f"{'lots':<10} {len(rows.lots)}", _shown(rows.lots)]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in rows.warnings)])


def _shown(table: pd.DataFrame) -> str:
    return table.to_string(index=False, max_rows=_SHOWN_ROWS, na_rep="")


def _only(rows: Rows, *columns: str) -> Rows:
    return replace(rows, table=rows.table[list(columns)])


def _of_account(holdings: Holdings, by_lot: bool) -> Rows:
    table = holdings.lots if by_lot else holdings.positions[["asset", "shares", "total_cost", "value", "currency"]]
    stated, base, warnings = sorted(set(table["currency"]) - {""}), holdings.rates.base, list(holdings.warnings)
    layout = holdings.sheet.vendor.name or "a row per position"
    if len(stated) < 2:
        table, layout = table.drop(columns="currency"), ", in ".join([layout, *stated])
    else:
        rates = [holdings.rates.on(amounts.ANY_DAY, each, base)[0] for each in table["currency"]]
        table = table.assign(fx_rate_to_base=rates)
        remedy = "need data.fx" if np.isnan(rates).any() else "convert them at the file's rates"
        warnings.append(f"{holdings.place} has holdings in {', '.join(stated)}; orders {remedy}.")
    given = [name for name in table if name in ("asset", "shares") or table[name].notna().any()]
    return Rows(holdings.place, layout, _with_dates_as_text(table[given]), warnings)


def _with_dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    dates = table.select_dtypes("datetime")
    return table.assign(**{name: dates[name].dt.strftime("%Y-%m-%d").fillna("") for name in dates})
