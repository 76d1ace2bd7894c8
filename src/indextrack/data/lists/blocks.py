"""From a text to the tables in it: each with its title, and without its empty rows and its small print."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pyarrow as pa

from indextrack.data.lists import dating, words
from indextrack.data.reading import documents, vocabulary
from indextrack.data.reading.cells import MAX_COLUMNS, encoding_warnings
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.documents import Document
from indextrack.data.reading.header import DELIMITERS, Row
from indextrack.data.reading.numbers import is_number
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

_SNIFFED_ROWS = 80
_LIKE_A_NAME = re.compile(r"[!-~]*|[\w ]{,6}")  # a ticker, a date or a number, which could be what is left of a row
_WORDS_OF_A_PARAGRAPH = 12


@dataclass
class Block:
    """A header and the rows below it, which `to_sheet` checks only if the table is wanted."""

    place: str
    names: list[str]
    title: str
    rows: list[Row] = field(default_factory=list)
    delimiter: str = ","
    warnings: list[str] = field(default_factory=list)
    footer: str = ""

    def to_sheet(self, reading: Reading) -> Sheet:
        width = len(self.names)
        widths = {len(cells) for _, cells in self.rows}
        if widths - {width}:
            self._check_widths()
        rows = [cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in self.rows]
        columns = {place: pa.chunked_array([[row[place] for row in rows]], pa.string()) for place in range(width)}
        lines = np.array([line for line, _ in self.rows], np.int32)
        sheet = Sheet(self.place, reading, self.names, columns, lines, title=self.title, delimiter=self.delimiter)
        sheet.warnings, sheet.footer = list(self.warnings), self.footer
        return sheet

    def _check_widths(self) -> None:
        """A comma may end every row. Only totals and cash may be shorter than the others."""
        named = max(place for place, name in enumerate(self.names) if name) + 1
        ordinary = [(line, cells) for line, cells in self.rows if not is_summary(cells)]
        for line, cells in ordinary:
            if len(cells) < named or any(_filled(cells[len(self.names) :])) or len(cells) != len(ordinary[0][1]):
                raise UserError(
                    f"{self.place}, line {line}: the row does not have the header's {named} cells. "
                    "The file may be cut short, or a value with a comma may lack its quotes."
                )


def is_summary(cells: list[str]) -> bool:
    filled = _filled(cells)
    is_cash = len(filled) == 2 and filled[0].casefold() == "cash" and len(cells) > 3  # an amount, and nothing else
    return is_cash or any(
        kind.fullmatch(cell) for cell in filled for kind in (words.TOTAL, words.CASH, words.MONEY_FUND)
    )


def blocks(document: Document, reading: Reading) -> list[Block]:
    text = documents.scan(document, reading)
    with documents.opened(document) as stream:
        content = io.TextIOWrapper(stream, text.encoding).read().lstrip("\ufeff")
    delimiter = _delimiter(content, document.place, reading)
    rows = list(_rows(content, delimiter, document.place))
    if text.quotes % 2 and rows and any("\n" in cell.strip() for cell in rows[-1][1]):
        raise UserError(f"{document.place} has a quotation mark that is never closed; remove it, or close it.")
    found = _cut(rows, document, reading)
    for block in found:
        if len(block.names) > MAX_COLUMNS:
            raise UserError(f"{document.place} has more than the limit of {MAX_COLUMNS:,} columns.")
        block.delimiter = delimiter
        block.warnings += encoding_warnings(document, text, reading)
    return found


def _rows(content: str, delimiter: str, place: str) -> Iterator[Row]:
    """Without the empty ones and Excel's `sep=`."""
    csv.field_size_limit(documents.MAX_LINE)
    reader, line = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if "".join(cells).strip() and not cells[0].startswith("sep="):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{place}, line {line}: this is not a table ({error}).") from None


def _delimiter(content: str, place: str, reading: Reading) -> str:
    """The one that cuts out the most names of columns, and else the first that cuts most rows."""
    start = "\n".join(content.split("\n", (reading.header_row or 0) + _SNIFFED_ROWS)[:-1] or [content])

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [cells for _, cells in islice(_rows(start or content, delimiter, place), 10**4) if len(cells) > 1]
        return max(map(_known_names, rows), default=0), len(rows) > start.count("\n") // 2

    return max([each for each in DELIMITERS if each in content[: 2**20]] or [","], key=merit)


def _cut(rows: list[Row], document: Document, reading: Reading) -> list[Block]:
    if reading.header_row:
        starts = [place for place, (line, _) in enumerate(rows) if line == reading.header_row]
        starts += [place for place in _headers(rows) if starts and place > starts[0]]
    else:
        starts = _headers(rows) or _likeliest_header(rows)
    found, title = (
        [],
        [document.sheet or "", *(" ".join(_filled(cells)) for _, cells in rows[: min(starts, default=0)])],
    )
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        names, body = [name.strip() for name in rows[start][1]], rows[start + 1 : end]
        if not reading.header_row and _known_names(names) < 2 and _is_first_row(names, body):
            names, body = ["asset", "value", *[""] * (len(names) - 2)], rows[start:end]
        count = _rows_before_remarks(body, len(names))
        body, remarks = body[:count], body[count:]
        block = Block(document.place, names, "\n".join(filter(None, title)), body)
        if not reading.header_row and not _known_names(names):
            block.warnings.append(f"{document.place}: line {rows[start][0]} was taken for the header.")
        if remarks and body and remarks[0][0] == body[-1][0] + 1 and end == len(rows):
            block.warnings.append(f"{document.place}: line {remarks[0][0]} was taken for a footer, and not read.")
        found.append(block)
        title = [" ".join(_filled(cells)) for _, cells in remarks]
        block.footer = "\n".join(title)
    return found


def _headers(rows: list[Row]) -> list[int]:
    """Rows without a number that name two known columns; and Interactive Brokers' rows that say so."""
    found = []
    seen: set[str] = set()  # cells that name no column; a long list repeats few
    for place, (_, cells) in enumerate(rows):
        if len(cells) < 2 or seen.issuperset(cells):
            continue
        known = _known_names(cells)
        if not known:
            seen.update(cells)
        is_label = cells[0].strip().endswith(":")
        if cells[1] == "Header" or (known > 1 and not is_label and not any(map(is_number, _filled(cells)))):
            found.append(place)
            seen.discard("Header")
    return found


def _likeliest_header(rows: list[Row]) -> list[int]:
    """Where no row names two columns: the first that names the assets, or else the first of the fullest."""
    first = [_filled(cells) for _, cells in rows[:_SNIFFED_ROWS]]
    fullest = [place for place, cells in enumerate(first) if 1 < len(cells) == max(map(len, first))]
    named = [place for place in fullest if vocabulary.find(first[place], words.SURELY_ASSET) is not None]
    return (named or fullest)[:1]


def _is_first_row(names: list[str], body: list[Row]) -> bool:
    """Of a list without a header: its second cell is an amount, or stands in other rows too."""
    if len(names) < 2 or vocabulary.find(names[:1], words.SURELY_ASSET) is not None:
        return False
    return _is_amount(names[1]) or any(cells[1:2] == names[1:2] for _, cells in body if names[1])


def _known_names(cells: list[str]) -> int:
    return len({vocabulary.plain(cell) for cell in cells if len(cell) < 80} & words.HEADER)


def _is_amount(cell: str) -> bool:
    return is_number(cell) and not (len(cell) == 8 and is_date(cell))


def _rows_before_remarks(body: list[Row], width: int) -> int:
    """How many rows are the table's. Below a paragraph of small print, no short row without a number is."""
    count = len(body)
    for place in reversed(range(len(body))):
        filled = _filled(body[place][1])
        is_paragraph = len(filled) == 1 and len(filled[0].split()) >= _WORDS_OF_A_PARAGRAPH
        if is_paragraph or (place == count - 1 and _is_remark(filled, width)):
            count = place
        elif len(filled) > min(width - 1, 2) or any(map(is_number, filled)):
            break
    return count


def _is_remark(filled: list[str], width: int) -> bool:
    """Words in a single cell, or a label with its value."""
    if len(filled) == 1 and width > 1:
        return not _LIKE_A_NAME.fullmatch(filled[0]) or filled[0].startswith("```") or filled[0].endswith(":")
    return len(filled) == 2 and (filled[0].endswith(":") or (width > 2 and dating.gives_a_date(" ".join(filled))))


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]
