"""The tables of measured figures: their text, and their places in the manual.

A place is the lines from `<!-- SCRIPT.py PART -->` to `<!-- end -->`. A part with several tables adds a name to each.
"""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs/images"
PLACE = re.compile(r"^<!-- (\w+\.py [\w ]+) -->\n(.*?)^<!-- end -->\n", re.MULTILINE | re.DOTALL)
FIGURE = re.compile(r"[-+±]?\d|$")


def pages():
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def markdown(rows):
    """The first column, and any column of words, is aligned left."""
    cells = pd.DataFrame([{name: str(cell) for name, cell in row.items()} for row in rows]).fillna("")
    rule = [":--", *("--:" if all(map(FIGURE.match, cells[name])) else ":--" for name in cells.columns[1:])]
    lines = [map(str, cells.columns), rule, *cells.to_numpy()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def block(place, rows):
    """The table between its marks, with the script and the part that measured it."""
    source = " ".join(place.split()[:2])
    return f"<!-- {place} -->\n{markdown(rows)}\n<sub>Measured by `benchmarks/{source}`.</sub>\n<!-- end -->\n"


def write(place, text):
    """Put the text in each such place, and return the pages that have one."""
    found = []
    for page in pages():
        old = page.read_text("utf-8")
        if f"<!-- {place} -->\n" in old:
            page.write_text(PLACE.sub(lambda each: text if each[1] == place else each[0], old), "utf-8", newline="\n")
            found.append(page)
    return found


def bp(fraction, form=".0f"):
    return f"{10_000 * fraction:{form}}"


def beside(ours, theirs):
    """Our figure, with a paper's in brackets if it has one."""
    return ours if theirs is None else f"{ours} ({theirs})"
