"""Beasley's OR-Library: N and T, then T + 1 weekly prices of the index and of each of N stocks."""

import re

import numpy as np

from indextrack.data.reading.documents import Document, opened, scan
from indextrack.data.reading.options import Reading
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError

FIRST_FRIDAY = np.datetime64("1992-03-06")  # the files have no dates; Beasley's prices begin in March 1992
_SNIFFED_BYTES = 200


def recognises(document: Document) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?\s*\d{1,5}\s+\d{1,5}\s+[\d.\s]+$", document.start(_SNIFFED_BYTES)))


def to_table(document: Document, reading: Reading) -> Table:
    encoding = scan(document, reading).encoding
    with opened(document) as stream:
        lines = stream.read().decode(encoding).lstrip("\ufeff").splitlines()
    words = [(number, word) for number, line in enumerate(lines, start=1) for word in line.split()]
    for number, word in words:
        if not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", word):
            raise UserError(f'{document.place}, line {number}: "{word[:60]}" is not a number.')
    stocks = int(words[0][1])
    weeks = int(words[1][1]) + 1
    surplus, rest = divmod(len(words) - 2 - (stocks + 1) * weeks, weeks)
    if rest or surplus not in (0, 1):  # the official seventh file has one series more than it says
        raise UserError(
            f"{document.place} promises {weeks} prices of an index and {stocks} stocks, but holds {len(words) - 2} "
            "numbers; it may be cut short."
        )
    line_numbers, values = np.array(words[2 : 2 + (stocks + 1) * weeks], float).T.reshape(2, stocks + 1, weeks)
    digits = len(str(stocks))
    entries = Entries(
        place=f"{document.place}, line",
        column="one per asset",
        assets=["Index", *(f"S{number:0{digits}}" for number in range(1, stocks + 1))],
        codes=np.arange(stocks + 1)[:, None],
        days=FIRST_FRIDAY + 7 * np.arange(weeks),
        lines=line_numbers.astype(int),
        values=values,
    )
    warning = f"{document.place} has no dates; its weeks are counted from {FIRST_FRIDAY}."
    if surplus:
        warning += f" It has a series beyond its {stocks} stocks, which was not read."
    return Table(document.place, reading, "OR-Library", {"value": [entries]}, warnings=[warning])
