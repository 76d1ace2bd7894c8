"""From a document to its sheet of cells, without titles, empty rows and footers."""

import ast
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from indextrack.arrays import Bools, Ints
from indextrack.data.reading import documents, encodings, header, vocabulary
from indextrack.data.reading.dates import from_seconds, is_date, is_seconds
from indextrack.data.reading.documents import Document, Text
from indextrack.data.reading.header import Header
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet, distinct
from indextrack.errors import UserError

MAX_COLUMNS = 100_000
MAX_CELLS = 3 * 10**9
_HEAD_LINES = 80
_MAX_RAGGED = 10**6
LISTED_TABLES = 30
_PARQUET_MAGIC = b"PAR1"

Wanted = Callable[[list[str]], list[int]]
"""From a header's names to the columns that are worth holding in memory."""


def is_parquet(document: Document) -> bool:
    return document.start(len(_PARQUET_MAGIC)) == _PARQUET_MAGIC


def read_sheet(document: Document, reading: Reading, wanted: Wanted | None = None) -> Sheet:
    """The document's dated table; of several, the one that `reading.table` names by number or title."""
    if is_parquet(document):
        return _parquet(document, reading, wanted)
    sheets = [sheet for part in documents.worksheets(document) for sheet in _tables(part, reading, wanted)]
    if not sheets:
        dates = f"dates in the column {reading.date_column}" if reading.date_column else "dates"
        raise UserError(
            f"{document.place} is empty, or lacks a header with rows of {dates} and values below it. "
            "data.header_row and data.date_column say where they are."
        )
    if len(sheets) == 1:
        return sheets[0]
    titles = [sheet.title.rpartition("\n")[2] or sheet.place for sheet in sheets]
    if isinstance(reading.table, str):
        chosen = [sheet for sheet, title in zip(sheets, titles, strict=True) if reading.table in title]
    else:
        chosen = [sheet for number, sheet in enumerate(sheets, start=1) if number == reading.table]
    if len(chosen) != 1:
        listed = "".join(f"\n  {number}: {title}" for number, title in enumerate(titles[:LISTED_TABLES], start=1))
        raise UserError(
            f"{document.place} holds {len(sheets)} tables; choose as in {reading.setting('table', 1)}.{listed}"
        )
    sheet = chosen[0]
    if sheet is not sheets[0]:  # the file's own title, which tells the vendor, stands above the first table
        sheet.title = f"{sheets[0].title}\n{sheet.title}"
    return sheet


def _tables(document: Document, reading: Reading, wanted: Wanted | None) -> Iterator[Sheet]:
    text = documents.scan(document, reading)
    start = reading.header_row or 1
    previous = None
    dates_follow = False
    while lines := _lines(document, text, start, _HEAD_LINES):
        head = header.find(lines, start, document.place, reading)
        if previous is not None and (head is None or head.line == start + 1):
            _check_end(previous, lines[0], start, head, dates_follow)
        if head is None:
            return
        if len(head.names) > MAX_COLUMNS:
            raise UserError(f"{document.place} has more than the limit of {MAX_COLUMNS:,} columns.")
        previous, end, dates_follow = _body(document, text, head, reading, wanted)
        yield previous
        if end is None:
            return
        if end <= start:
            raise _uneven(document, head, head.line)
        start = end


def _check_end(sheet: Sheet, line: str, start: int, following: Header | None, dates_follow: bool) -> None:
    """What ends a table is a footer, a row without a day, or another table's header. A damaged row is none of them."""
    cells = [cell.strip(' "\r\n') for cell in line.split(sheet.delimiter)]
    label = cells[sheet.date_column] if sheet.date_column < len(cells) else ""
    if following and following.names == sheet.names:
        return
    like_a_date = re.fullmatch(r"\d[\w/.: -]{0,19}", label) and not re.fullmatch(r"\d\d?:\d\d.*", label)
    if following or dates_follow or like_a_date:
        raise UserError(f'{sheet.place}, line {start}: "{label}" is not a date; correct the line or remove it.')
    if not label and len(cells) >= len(sheet.names):
        sheet.warnings.append(header.undated_row(sheet.place, start))
    elif any(re.search(r"\d", cell) for cell in cells[1:]):
        sheet.warnings.append(f'{sheet.place}: "{label}" on line {start} was taken for a footer, and not read.')


def encoding_warnings(document: Document, text: Text, reading: Reading) -> list[str]:
    if not text.guessed:
        return []
    name = "Windows-1252" if text.encoding == encodings.USUAL else text.encoding
    hint = reading.setting("encoding", text.alternative) if text.alternative else "data.encoding"
    return [f"{document.place} was read as {name}; if its names look wrong, set {hint}."]


def _lines(document: Document, text: Text, start: int, count: int) -> list[str]:
    with documents.opened(document) as stream:
        lines = islice(io.TextIOWrapper(stream, text.encoding), start - 1, start - 1 + count)
        return [line.lstrip("\ufeff") for line in lines]


def _body(
    document: Document, text: Text, head: Header, reading: Reading, wanted: Wanted | None
) -> tuple[Sheet, int | None, bool]:
    """The rows below a header, the line on which something else begins, and whether dated rows follow that."""
    keep = sorted({head.date_column, *wanted(head.names)}) if wanted else list(range(len(head.names)))
    table, ragged = _parse(document, text, head, keep)
    lines = np.arange(head.line, head.line + len(table) + len(ragged), dtype=np.int32)
    if text.quotes % 2 and head.line + len(lines) <= text.lines:
        raise UserError(f"{document.place} has a quotation mark that is never closed; remove it, or close it.")
    lines = np.delete(lines, np.array(list(ragged), int) - head.line)
    columns = dict(zip(keep, table.columns, strict=True))

    sound = np.zeros(len(table), bool)
    for column in (head.date_column, *head.other_dates):
        texts, codes = distinct(columns[column])
        dated = np.array([is_date(each) for each in texts], bool)
        name = vocabulary.plain(head.names[column])
        if any(is_seconds(name, texts[place]) for place in np.flatnonzero(~dated)):  # too early to tell by their length
            texts = from_seconds(texts)
            columns[column], dated = (
                pa.chunked_array([pa.array(texts).take(codes)]),
                np.array(list(map(is_date, texts))),
            )
        sound |= dated[codes]
    doubtful = np.flatnonzero(~sound)
    blank = _equal(table, doubtful, [""] * len(keep))
    repeated_header = _equal(table, doubtful, [head.names[place] for place in keep])
    undated = doubtful[~(blank | repeated_header)]
    strays = {line: row for line, row in ragged.items() if row.strip(f' "\t{head.delimiter}')}
    end = min([*strays, *lines[undated][:1].tolist()], default=None)
    if end in strays and _has_date(strays[end], head):
        raise _uneven(document, head, end)
    dates_follow = False
    if end is not None:
        dates_follow = bool(sound[lines > end].any())
        sound &= lines < end
        # One row without a day is a stray. Several are the other stocks of a day that is written only once.
        without_a_day = undated[_equal(table.select([keep.index(head.date_column)]), undated, [""])]
        if len(without_a_day) > 1 and (lines[without_a_day[:2]] == [end, end + 1]).all() and not dates_follow:
            raise UserError(f'{document.place}, line {end}: "" is not a date; correct the line or remove it.')

    title = "\n".join(filter(None, [document.sheet, head.title]))
    sheet = Sheet(
        document.place, reading, head.names, columns, lines, head.date_column, head.owners, head.labels, title
    )
    sheet.keep(sound)
    sheet.delimiter, sheet.other_dates, sheet.currency_row = head.delimiter, head.other_dates, head.currencies
    sheet.warnings = [*head.warnings, *encoding_warnings(document, text, reading)]
    return sheet, end, dates_follow


def _has_date(row: str, head: Header) -> bool:
    cells = row.replace('"', "").split(head.delimiter)
    return head.date_column < len(cells) and is_date(cells[head.date_column])


def _uneven(document: Document, head: Header, line: int) -> UserError:
    return UserError(
        f"{document.place}, line {line}: the row does not have the header's {len(head.names)} cells. "
        "The file may be cut short, or a value with a comma may lack its quotes."
    )


def _parse(document: Document, text: Text, head: Header, keep: list[int]) -> tuple[pa.Table, dict[int, str]]:
    """The rows of the header's width, and the others by their line."""
    ragged: dict[int, str] = {}
    names = [str(place) for place in range(len(head.names))]

    def set_aside(row: csv.InvalidRow) -> str:
        ragged[row.number] = row.text
        return "skip" if len(ragged) < _MAX_RAGGED else "error"

    if head.line > text.lines and not _lines(document, text, head.line, 1):
        return pa.table({names[place]: pa.array([], pa.string()) for place in keep}), ragged
    with documents.opened(document) as stream:
        try:
            table = csv.read_csv(
                stream,
                csv.ReadOptions(
                    use_threads=False,
                    block_size=2 * documents.MAX_LINE,
                    skip_rows=head.line - 1,
                    column_names=names,
                    encoding=text.encoding,
                ),
                csv.ParseOptions(
                    delimiter=head.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), include_columns=[names[place] for place in keep]
                ),
            )
        except pa.ArrowInvalid as error:
            raise UserError(f"{document.place} is not a table of {len(names)} columns ({str(error)[:120]}).") from None
    return table, ragged


def _equal(table: pa.Table, rows: Ints, cells: list[str]) -> Bools:
    """Which of these rows hold just these cells."""
    same = np.ones(len(rows), bool)
    for column, cell in zip(table.columns, cells, strict=True):
        if not same.any():
            break
        same &= np.asarray(pc.equal(pc.utf8_trim_whitespace(column.take(rows)), cell))
    return same


def _parquet(document: Document, reading: Reading, wanted: Wanted | None) -> Sheet:
    with documents.opened(document) as stream:
        try:
            file = parquet.ParquetFile(stream)
            names = file.schema_arrow.names
            if len(names) > MAX_COLUMNS or file.metadata.num_rows * len(names) > MAX_CELLS:
                raise UserError(
                    f"{document.place} is above the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells."
                )
            size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
            documents.check_size(document, max(size, file.metadata.num_rows))
            date_column = _parquet_date_column(file.schema_arrow, reading.date_column)
            keep = sorted({date_column, *wanted(names)}) if wanted else list(range(len(names)))
            table = file.read([names[place] for place in keep] if len(keep) < len(names) else None)
        except pa.ArrowKeyError:
            raise UserError(
                f"{document.place} has no column {reading.date_column}; correct data.date_column."
            ) from None
        except (pa.ArrowException, UnicodeError) as error:
            raise UserError(f"{document.place} is not a whole Parquet file ({error}); save it again.") from None
    columns = {
        place: pc.cast(cells, cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells
        for place, cells in zip(keep, table.columns, strict=True)
    }
    names = ["" if name.startswith("__index_level_") else name.strip() for name in names]
    lines = np.arange(1, len(table) + 1, dtype=np.int32)
    sheet = Sheet(document.place, reading, names, columns, lines, date_column, unit="row")
    _split_pairs(sheet)
    return sheet


def _parquet_date_column(schema: pa.Schema, chosen: str | None) -> int:
    """By its name, or else the first that holds times, or else the first."""
    times = [place for place, each in enumerate(schema.types) if pa.types.is_temporal(each)]
    named = vocabulary.find(schema.names, vocabulary.SURELY_DATE if times else vocabulary.DATE)
    if chosen:
        named = vocabulary.find(schema.names, [vocabulary.plain(chosen)])
        if named is None:
            raise pa.ArrowKeyError(chosen)
    if named is not None:
        return named
    return times[0] if times else 0


def _split_pairs(sheet: Sheet) -> None:
    """pandas saves two rows of names, as yfinance returns them, as "('Close', 'IBM')"."""
    pairs = [
        ast.literal_eval(name) if re.fullmatch(r"\('[^'\\]*', '[^'\\]*'\)", name) else None for name in sheet.names
    ]
    if any(pairs):
        upper = [pair[0] if pair else "" for pair in pairs]
        lower = [pair[1] if pair else "" for pair in pairs]
        # The row with more known names holds the fields.
        sheet.owners, sheet.names = sorted([upper, lower], key=lambda row: sum(map(vocabulary.is_known, row)))
        sheet.labels = ["Price", "Ticker", "Date"]
