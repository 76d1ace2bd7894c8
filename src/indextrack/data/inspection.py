"""What `indextrack inspect` says about a file."""

import numpy as np
import pandas as pd

from indextrack.data import checks, conversion, quotes, rates, splits
from indextrack.data.quotes import Quotes
from indextrack.data.reading import currencies, events, vocabulary
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed

_KINDS = {"prices": "prices", "returns": "returns", "percent": "returns in percent"}
_DIVIDENDS = {True: "included", False: "left out", None: "not known"}
_OTHER_SERIES = {
    "volume": ("volume", "value"),
    "caps": ("cap", "value"),
    **dict.fromkeys(("vix", "rate", "fx"), vocabulary.SERIES_FIELDS),
}
"""The roles whose numbers are neither prices nor returns, with the fields that each reads."""
_LAST_ROWS = 11


def describe(table: Table) -> str:
    chosen, panel, kind, _ = _read(table)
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
    if table.reading.role in _OTHER_SERIES:
        del facts["dividends"]
    warnings = warnings_about(table)
    ended = ~known[-1] & known[-_LAST_ROWS:].any(axis=0)
    if ended.any() and table.reading.role not in _OTHER_SERIES:
        warnings.append(f"No price on {dates[-1]}, the last day: {listed(np.array(table.assets)[ended].tolist(), 10)}.")
    lines = [f"{name:<10} {fact}" for name, fact in (facts | _stated(table)).items()]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])


def warnings_about(table: Table) -> list[str]:
    """What a run would say about this file alone."""
    chosen, _, kind, problems = _read(table)
    if table.reading.role == "fx":
        problems = rates.of_table(table, ()).oddities()
    if problems or table.reading.role in _OTHER_SERIES:
        return [*table.warnings, *problems]
    series = splits.allowed_for([chosen])[0]
    (days, levels), traded, about_volume = series.levels, None, []
    empty = checks.nearly_empty(levels)
    if "volume" in table.fields and kind == "prices":
        prices = table.panel(next(name for name in ("traded", "close", chosen.field) if name in table.fields))
        volume = table.panel("volume")
        alone = splits.with_actions(Market(days, table.assets, levels, prices, np.ones(len(days)), volume), [table])
        traded, about_volume = (volume * prices)[~empty], splits.about_volume(alone)
    warnings = list(dict.fromkeys([*table.warnings, *series.table.warnings]))
    if len(stated := sorted(set(map(currencies.major, table.units.values())))) > 1:
        remedy = "the file's rates" if "fx" in table.fields else "data.fx, and refuses them without it"
        warnings.append(f"{table.place} has prices in {', '.join(stated)}, not converted here; a run uses {remedy}.")
    if empty.any():
        warnings.append(f"Days that nearly all stocks lack: {listed(list(days[empty]))}.")
    warnings += checks.about_jumps(days[~empty], table.assets, levels[~empty], None, traded, bool(chosen.dividends))
    return [*warnings, *checks.oddities(days[~empty], table.assets, levels[~empty]), *about_volume]


def values(table: Table) -> pd.DataFrame:
    """A row per date and asset that has a value, as the file has it, but in major units."""
    panel = _read(table)[1]
    rows, columns = np.nonzero(~np.isnan(panel))
    names = np.array(table.assets, object)[columns]
    return pd.DataFrame({"date": table.dates.astype(str)[rows], "asset": names, "value": panel[rows, columns]})


def _stated(table: Table) -> dict[str, str]:
    """The currencies, rates, splits and dividends that the file gives, in words."""
    facts = {"currency": conversion.groups(table.units)} if table.units else {}
    if table.reading.role == "fx":
        pairs = rates.of_table(table, ()).pairs.items()
        last = [f"1 {a or 'of the base'} = {rate[-1]:.6g} {b or 'of the base'}" for (a, b), (_, rate) in pairs]
        facts["last rates"] = ", ".join(last)
    if (actions := events.of(table)) is not None:
        rows = actions[actions["split"] != 1].itertuples()
        facts["splits"] = listed([f"{row.asset} on {row.date:%Y-%m-%d} ({row.split:.6g} for 1)" for row in rows]) or "0"
        facts["payouts"] = str((actions["dividend"] > 0).sum())
    return facts


def _read(table: Table) -> tuple[Quotes, np.ndarray, str, list[str]]:
    """A rate or a volume may be zero, so for those the rules for prices give a warning, not an error."""
    if fields := _OTHER_SERIES.get(table.reading.role):
        field = table.choose(*fields)
        return Quotes(table, field, None), table.panel(field), "numbers", []
    if table.reading.role == "close":
        chosen = quotes.on_hand(table, None)[-1]
    elif table.fields.keys() & {*vocabulary.VALUE_FIELDS, "value"}:
        chosen = quotes.on_hand(table, None)[0]
    else:
        chosen = Quotes(table, next(iter(table.fields)), None)
    try:
        return chosen, chosen.values(), _KINDS[chosen.kind], []
    except UserError as error:
        file_name = table.place.replace("\\", "/").rpartition("/")[2]
        names = " ".join([file_name, *table.assets[:1], chosen.column])
        if not (table.vendor.other_series or vocabulary.NOT_PRICES.search(names)):
            raise
        return chosen, table.panel(chosen.field), "numbers", [f"It cannot serve as prices: {error}"]
