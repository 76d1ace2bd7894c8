"""Tables of text, for a paper."""

import re
from pathlib import Path

import pandas as pd

from indextrack import archive
from indextrack.report.blocks import Table

_MARKDOWN_SPECIAL = re.compile(r"([\\`*_<>\[\]|&$~])")
_LATEX_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "|": r"\textbar{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "*": "{*}",
        **{character: "\\" + character for character in "&%$#_{}"},
    }
)


def to_markdown(cells: pd.DataFrame) -> str:
    head, *rows = [[_MARKDOWN_SPECIAL.sub(r"\\\1", cell) for cell in row] for row in _rows(cells)]
    rule = [":--", *["--:"] * (len(head) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))


def to_latex(cells: pd.DataFrame) -> str:
    """A tabular that needs the package booktabs."""
    head, *rows = [_latex_row(row) for row in _rows(cells)]
    opening = r"\begin{tabular}{l" + "r" * (cells.shape[1] - 1) + "}"
    return "\n".join([opening, r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])


def write_exports(table: Table, folder: Path) -> None:
    archive.write_text(folder / f"{table.name}.md", to_markdown(table.exported))
    archive.write_text(folder / f"{table.name}.tex", to_latex(table.exported))


def _latex_row(row: list[str]) -> str:
    return " & ".join(cell.translate(_LATEX_ESCAPES) for cell in row) + r" \\"


def _rows(cells: pd.DataFrame) -> list[list[str]]:
    """The header and then the rows, with each cell on one line."""
    return [[" ".join(str(cell).split()) for cell in row] for row in [cells.columns, *cells.to_numpy()]]
