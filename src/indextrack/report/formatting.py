"""Numbers as text."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Column:
    """How a metric is shown in a table."""

    title: str
    template: str
    factor: float = 1
    """The factor from the metric's own unit to the one shown."""

    def text(self, value: float) -> str:
        return "-" if pd.isna(value) else self.template.format(value * self.factor)


def formatted(table: pd.DataFrame, columns: Mapping[str, Column]) -> pd.DataFrame:
    """The metrics that `columns` names, as text under their titles."""
    cells = {column.title: [column.text(value) for value in table[metric]] for metric, column in columns.items()}
    return pd.DataFrame(cells, table.index)


def figure(value: float) -> str:
    """Three digits, or more where the number is large."""
    if pd.isna(value):
        return "-"
    return f"{value:.0f}" if 99.5 <= abs(value) < 1e6 else f"{value:#.3g}"


def joined(names: Iterable[str]) -> str:
    """The names as a phrase, such as "a, b and c"."""
    return " and ".join(", ".join(names).rsplit(", ", 1))


def as_text(cells: pd.DataFrame) -> str:
    """A table for the terminal. Two spaces part its columns, since their titles hold single ones."""
    rows = [list(cells.columns), *cells.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
