"""What `indextrack inspect` says about a file."""

import numpy as np
import pandas as pd

from indextrack.data import checks, quotes
from indextrack.data.quotes import Quotes
from indextrack.data.reading import vendors
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.messages import listed

_KINDS = {"prices": "prices", "returns": "returns", "percent": "returns in percent"}
_DIVIDENDS = {True: "included", False: "left out", None: "not known"}


def describe(table: Table) -> str:
    chosen, panel, kind, problems = _read(table)
    dates = table.dates
    known = ~np.isnan(panel)
    inside = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    facts = {
        "file": table.place,
        "layout": ", ".join(filter(None, [table.vendor.name, table.layout])),
        "column": f"{chosen.column}, as {kind}",
        "dividends": _DIVIDENDS[chosen.dividends],
        "dates": f"{len(dates)}, from {dates[0]} to {dates[-1]}, {quotes.periods_per_year(dates)} a year",
        "assets": f"{len(table.assets)}: {listed(table.assets, 10)}",
        "gaps": f"{(inside & ~known).sum()} between an asset's first and last value, {(~inside).sum()} outside",
    }
    warnings = [*table.warnings, *problems]
    if not problems:
        days, levels = chosen.levels()
        empty = checks.nearly_empty(levels)
        if empty.any():
            warnings.append(f"Days that nearly all stocks lack: {listed(list(days[empty]))}.")
        traded = None
        if "volume" in table.fields and kind == "prices":
            traded = (table.panel("volume") * panel)[~empty]
        cases = checks.jumps(days[~empty], table.assets, levels[~empty], None, traded)
        warnings += checks.about_jumps(cases, adjusted=bool(chosen.dividends))
        warnings += checks.oddities(days[~empty], table.assets, levels[~empty])
    lines = [f"{name:<10} {fact}" for name, fact in facts.items()]
    lines += [f"Warning: {warning}" for warning in warnings]
    return "\n".join(lines)


def values(table: Table) -> pd.DataFrame:
    """A row per date and asset that has a value, as the file has it."""
    panel = _read(table)[1]
    rows, columns = np.nonzero(~np.isnan(panel))
    names = np.array(table.assets, object)[columns]
    return pd.DataFrame({"date": table.dates.astype(str)[rows], "asset": names, "value": panel[rows, columns]})


def _read(table: Table) -> tuple[Quotes, np.ndarray, str, list[str]]:
    """A rate or a volume may be zero, so for those the rules for prices give a warning, not an error."""
    if table.fields.keys() & {*vendors.VALUE_FIELDS, "value"}:
        chosen = quotes.on_hand(table, None)[0]
    else:
        chosen = Quotes(table, next(iter(table.fields)), None)
    try:
        return chosen, chosen.values(), _KINDS[chosen.kind()], []
    except UserError as error:
        file_name = table.place.replace("\\", "/").rpartition("/")[2]
        names = " ".join([file_name, *table.assets[:1], chosen.column])
        if not (table.vendor.other_series or vendors.NOT_PRICES.search(names)):
            raise
        return chosen, table.panel(chosen.field), "numbers", [f"It cannot serve as prices: {error}"]
