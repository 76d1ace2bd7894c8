"""Dated values by asset, whatever shape they were saved in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from indextrack.arrays import Bools, Dates, Floats, Ints
from indextrack.data.reading.numbers import is_number
from indextrack.data.reading.options import Reading
from indextrack.data.reading.vendors import UNKNOWN, Vendor
from indextrack.errors import UserError
from indextrack.messages import listed

MAX_PANEL = 400_000_000


class Units(NamedTuple):
    """The currencies or minor units of some values: `names[codes]`. The first name is empty, for none."""

    names: list[str]
    codes: Ints

    def in_use(self) -> list[str]:
        """The names that some value has."""
        return sorted(self.names[code] for code in np.unique(self.codes) if code)


class Events(NamedTuple):
    """The splits, or the payouts, that one column states. `kind` is a key of `vocabulary.ACTIONS`."""

    kind: str
    days: Dates
    assets: np.ndarray
    values: Floats
    per_old_share: bool


@dataclass
class Entries:
    """One field of one file. `days`, `codes` and `lines` broadcast to the shape of `values`."""

    place: str
    """Up to a line's number."""
    column: str
    assets: list[str]
    codes: Ints
    days: Dates
    lines: Ints
    values: Floats
    percent: bool = False
    """Whether they were written with a percent sign."""
    remarks: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)
    """In a long table, the columns that were not read, by name."""
    units: Units | None = None

    def rival(self, chosen: Bools) -> str:
        """Where the first chosen entry's asset and day stand again, and what differs there; empty if not here."""
        if self.values.ndim > 1:
            return ""
        first = int(chosen.argmax())
        same = (self.codes == self.codes.flat[min(first, self.codes.size - 1)]) & (self.days == self.days[first])
        others = np.flatnonzero(same & (self.values != self.values[first]) & ~np.isnan(self.values))
        if not len(others):
            return ""
        other = int(others[-1])
        texts = {name: (str(cells[first]), str(cells[other])) for name, cells in self.remarks.items()}
        differing = [name for name, pair in texts.items() if pair[0] != pair[1] and not all(map(is_number, pair))]
        line = f"{self.place.rpartition(' ')[2]} {self.lines[other]}"
        return f" (on {line}, which differs in {listed(differing)})" if differing else f" (on {line})"

    def first(self, chosen: Bools) -> tuple[str, str, float]:
        """The place of the first chosen entry, its asset and day, and its value."""
        at = np.unravel_index(chosen.argmax(), chosen.shape)
        code, day, line = (np.broadcast_to(each, chosen.shape)[at] for each in (self.codes, self.days, self.lines))
        return f"{self.place} {line}", f"{self.assets[code]} on {day}", float(self.values[at])

    def only(self, asset: str) -> "Entries":
        codes, days, lines, values = np.broadcast_arrays(self.codes, self.days, self.lines, self.values)
        own = codes == self.assets.index(asset)
        codes = np.zeros_like(codes[own])
        return replace(
            self,
            assets=[asset],
            codes=codes,
            days=days[own],
            lines=lines[own],
            values=values[own],
            remarks={},
            units=None,
        )


@dataclass
class Table:
    """What one file, or a folder of them, holds."""

    place: str
    reading: Reading
    layout: str
    fields: dict[str, list[Entries]]
    """Named as in `vocabulary.FIELDS`, and `value` where the file does not say what its numbers are."""
    vendor: Vendor = UNKNOWN
    warnings: list[str] = field(default_factory=list)
    indexes: "Table | None" = None
    """Index series that came in the same file."""
    units: dict[str, str] = field(default_factory=dict)
    """The currency or minor unit in which each asset is quoted, where known. The prices are in major units."""
    events: list[Events] = field(default_factory=list)

    @cached_property
    def dates(self) -> Dates:
        distinct = {id(each.days): each.days for entries in self.fields.values() for each in entries}
        return np.unique(np.concatenate([np.unique(days) for days in distinct.values()]))

    @cached_property
    def assets(self) -> tuple[str, ...]:
        """The assets in order of name, so that results do not depend on how a file is arranged."""
        return tuple(sorted({name for entries in self.fields.values() for each in entries for name in each.assets}))

    def choose(self, *fields: str) -> str:
        """The first of these fields that the table has."""
        found = [name for name in fields if name in self.fields]
        if not found:
            columns = ", ".join(entries[0].column for entries in self.fields.values())
            hint = self.reading.setting("column", next(iter(self.fields.values()))[0].column)
            raise UserError(f"{self.place} has no column of {fields[0]} values, only {columns}; name one as in {hint}.")
        chosen = self.fields[found[0]]
        lacking = set(self.assets).difference(*(each.assets for each in chosen))
        if lacking:
            raise UserError(f"{self.place}: {min(lacking)} lacks the column {chosen[0].column} of the others.")
        return found[0]

    def in_percent(self, name: str) -> bool:
        return any(entries.percent for entries in self.fields[name])

    def only(self, asset: str) -> "Table":
        fields: dict[str, list[Entries]] = {}
        for name, entries in self.fields.items():
            for each in entries:
                if asset in each.assets:
                    fields.setdefault(name, []).append(each.only(asset))
        return replace(self, fields=fields)

    def refuse(self, name: str, wrong: Callable[[Floats], Bools], problem: str) -> None:
        for entries in self.fields[name]:
            chosen = wrong(entries.values)
            if chosen.any():
                place, what, value = entries.first(chosen)
                raise UserError(f"{place}: {what} has {value:g}, {problem}")

    def panel(self, name: str) -> Floats:
        """A field's values, a row per date and a column per asset, with NaN for a gap."""
        if len(self.dates) * len(self.assets) > MAX_PANEL:
            raise UserError(
                f"{self.place} has {len(self.assets):,} assets over {len(self.dates):,} days, "
                f"above the limit of {MAX_PANEL:,} asset-days; keep fewer."
            )
        first, *others = self.fields[name]
        shape = len(self.assets), len(self.dates)
        if not others and first.values.shape == first.codes.shape[:1] + first.days.shape == shape:
            days, assets = np.argsort(first.days), sorted(range(shape[0]), key=first.assets.__getitem__)
            if np.array_equal(first.days[days], self.dates) and len(set(first.assets)) == shape[0]:
                return first.values.T[days].take(assets, axis=1)  # a wide table without repeats needs only sorting
        panel = np.full(len(self.dates) * len(self.assets), np.nan)
        # A look-up by calendar day, to spare a search for each entry's row.
        day_numbers = (self.dates - self.dates[0]).astype(int)
        row_starts = np.zeros(day_numbers[-1] + 1, np.int32)
        row_starts[day_numbers] = np.arange(len(day_numbers)) * len(self.assets)
        columns = {asset: column for column, asset in enumerate(self.assets)}
        for entries in self.fields[name]:
            own = np.array([columns[asset] for asset in entries.assets], np.int32)
            cells = row_starts[(entries.days - self.dates[0]).view(np.int64)] + own[entries.codes]
            known = ~np.isnan(entries.values)
            earlier = None if entries is first else panel[cells]  # from another file
            panel[cells[known]] = entries.values[known]
            other = panel[cells] if earlier is None else np.where(np.isnan(earlier), panel[cells], earlier)
            clash = known & (other != entries.values)
            if clash.any():
                place, what, value = entries.first(clash)
                column = "" if entries.column == "one per asset" else f", column {entries.column}"
                problem = f"{place}{column}: {what} has {value:.10g}, but {other[clash][0]:.10g} elsewhere"
                if name != "volume":
                    raise UserError(f"{problem}{entries.rival(clash)}; keep one of the two.")
                # As when a day is saved once during trading, and once after it.
                np.fmax.at(panel, cells[clash], np.fmax(other, entries.values)[clash])
                if (warning := f"{problem}; the larger was taken.") not in self.warnings:
                    self.warnings.append(warning)
        return panel.reshape(len(self.dates), -1)
