"""CSV that a spreadsheet opens as data."""

from pathlib import Path

import pandas as pd

from indextrack import archive

_STARTS_A_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"


def to_csv(table: pd.DataFrame) -> str:
    """The table as CSV. Text that would be run as a formula gets a leading apostrophe, which marks it as text."""
    safe = table.copy()
    for name in safe.select_dtypes(["object", "str"]):
        names = pd.Series(safe[name].dropna().unique(), dtype=object)
        marked = names.astype(str).astype(object).str.replace(_STARTS_A_FORMULA, "'", regex=True)
        safe[name] = safe[name].map(dict(zip(names, marked, strict=True)))
    return safe.to_csv(index=False, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = to_csv(table)
    # Without a byte-order mark, Excel reads other letters than ASCII in the machine's code page.
    archive.write_text(path, text if text.isascii() else "\ufeff" + text)
