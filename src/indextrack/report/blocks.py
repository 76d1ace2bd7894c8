"""What a page or a figure shows, apart from how it is drawn."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

# The first six are Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = "#0072B2 #E69F00 #009E73 #CC79A7 #D55E00 #56B4E9 #7B3294 #8C6D31 #B5B800 #1B4F44 #A50F15 #6B6ECF".split()  # noqa: SIM905
INK = "#222222"
GREY = "#C4C4C4"


def colours(names: Iterable[str]) -> dict[str, str]:
    return {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(dict.fromkeys(names))}


@dataclass(frozen=True)
class Chart:
    title: str
    x: str
    y: str
    series: Mapping[str, pd.Series]
    colours: Mapping[str, str] = field(default_factory=dict)
    kind: Literal["lines", "points", "bars", "stack"] = "lines"
    dashed: Sequence[str] = ()


@dataclass(frozen=True)
class Heatmap:
    title: str
    x: str
    y: str
    values: pd.DataFrame
    """Percentages, with x along the columns."""


@dataclass(frozen=True)
class Table:
    name: str
    """For the files that it is exported to."""
    cells: pd.DataFrame
    """Text, ready to be read."""
    colours: Mapping[str, str] = field(default_factory=dict)
    """Of the names in the first column."""


@dataclass(frozen=True)
class Listing:
    title: str
    text: str
    folded: bool = True


@dataclass(frozen=True)
class Choice:
    """One of several blocks at a time."""

    label: str
    options: Mapping[str, Chart | Heatmap | Table]


Block = str | Chart | Heatmap | Table | Listing | Choice


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    verdict: str
    sections: Mapping[str, Sequence[Block]]
    """A section without blocks is left out."""
    alerts: Sequence[str] = ()
    """Shown above the verdict, since they change what it means."""
