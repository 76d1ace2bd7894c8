"""What a page or a figure shows, apart from how it is drawn."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Literal

import pandas as pd

# The first six are Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = [
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#7B3294"),
    *("#8C6D31", "#E7298A", "#5F7F99", "#B5B800", "#1B4F44", "#A50F15", "#6B6ECF", "#66A61E"),
]
INK = "#222222"
GREY = "#C4C4C4"


METHODS = (
    *("equal", "mm", "rolling", "adaptive", "ppo", "direct", "smc"),
    *("price", "a2c", "sac", "cap", "adp", "skfolio", "ppo_paper", "harvest"),
)


def method_colours(methods: Iterable[str]) -> dict[str, str]:
    """A colour for each method. Each of ours always has the same, and a user's take those that are left."""
    methods = list(dict.fromkeys(methods))
    ours = {name: colour for name, colour in zip(METHODS, PALETTE, strict=True) if name in methods}
    left = cycle([colour for colour in PALETTE[::-1] if colour not in ours.values()] or PALETTE)
    return {name: ours.get(name) or next(left) for name in methods}


def colours(names: Iterable[str]) -> dict[str, str]:
    return {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(dict.fromkeys(names))}


@dataclass(frozen=True)
class Chart:
    """Named series against one pair of axes, whose titles `x` and `y` give the units."""

    title: str
    x: str
    y: str
    series: Mapping[str, pd.Series]
    colours: Mapping[str, str] = field(default_factory=dict)
    kind: Literal["lines", "points", "bars", "stack"] = "lines"
    dashed: Sequence[str] = ()
    unjoined: Sequence[str] = ()
    """In a chart of points, the series whose points no line joins."""
    ringed: Sequence[str] = ()
    """In a chart of points, the series that are drawn as rings, since they would hide another."""


@dataclass(frozen=True)
class Heatmap:
    """A grid of percentages, shown as colours between the axes that `x` and `y` name."""

    title: str
    x: str
    y: str
    values: pd.DataFrame
    """Percentages, with x along the columns."""


@dataclass(frozen=True)
class Table:
    """A table of text, which a page shows and which is also exported as CSV, Markdown and LaTeX."""

    name: str
    """The name of the files that it is exported to."""
    cells: pd.DataFrame
    """Text, ready to be read."""
    colours: Mapping[str, str] = field(default_factory=dict)
    """The colours of the names in the first column."""
    links: Mapping[str, str] = field(default_factory=dict)
    """The page that each of those names leads to."""
    prose: Sequence[str] = ()
    """The columns that hold words, which may wrap."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """What the page says beside the table, by title. An export is read without its page, so it carries them along."""

    @property
    def exported(self) -> pd.DataFrame:
        """The cells, and a column for each remark, which stands in the first row."""
        first_row = {title: pd.Series(text, self.cells.index[:1], object) for title, text in self.remarks.items()}
        return self.cells.assign(**first_row).fillna(dict.fromkeys(first_row, ""))


@dataclass(frozen=True)
class Listing:
    """Preformatted text under a title, which is folded away until the reader opens it unless `folded` is off."""

    title: str
    text: str
    folded: bool = True


@dataclass(frozen=True)
class Choice:
    """Several blocks, of which the reader picks one to see at a time."""

    label: str
    options: Mapping[str, Chart | Heatmap | Table]


Block = str | Chart | Heatmap | Table | Listing | Choice


@dataclass(frozen=True)
class Lead:
    """What a page opens with: a decision, its figures by title, one chart, and perhaps a small table."""

    decision: str
    figures: Mapping[str, str]
    chart: Chart
    table: Table | None = None


@dataclass(frozen=True)
class Page:
    """A whole report: its verdict, and its blocks in titled sections."""

    title: str
    subtitle: str
    verdict: str
    sections: Mapping[str, Sequence[Block]]
    """A section without blocks is left out."""
    alerts: Sequence[str] = ()
    """The warnings that stand above the verdict, since they change what it means."""
    lead: Lead | None = None
