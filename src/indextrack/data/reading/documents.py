"""From a path to the documents in it, unpacked and of bounded size."""

import codecs
import csv
import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from indextrack.data.reading import encodings
from indextrack.data.reading.options import Reading
from indextrack.errors import UserError

MAX_BYTES = 32 * 2**30
MAX_LINE = 8 * 2**20
MAX_EXPANSION = 250  # prices compress about 5 times, and bombs about 1,000
_HARMLESS = 64 * 2**20
_SUFFIXES = {".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".gz", ".zip"}
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_MAX_NESTING = 2
_BLOCK_BYTES = 2**20
_GZIP_MAGIC = b"\x1f\x8b"
_ZIP_MAGIC = b"PK\x03\x04"
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_ZIP_ENCRYPTED = 1  # a bit of a member's flags


@dataclass(frozen=True)
class Document:
    """One file, member of an archive or worksheet, which can be opened as bytes."""

    place: str
    """Its name in messages."""
    name: str
    """Its file name without suffixes."""
    open: Callable[[], Any]
    stored: int
    """Its size on disk."""
    sheet: str | None = None
    """The name of the worksheet that it was."""

    def start(self, count: int = 8) -> bytes:
        with opened(self) as stream:
            return stream.read(count)


@dataclass(frozen=True)
class Text:
    """What `scan` learns about a document."""

    encoding: str
    guessed: bool
    lines: int
    quotes: int
    alternative: str | None = None
    """Another encoding in which it is text, if this one was guessed."""


@contextmanager
def opened(document: Document) -> Iterator[IO[bytes]]:
    try:
        with document.open() as stream:
            yield stream
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise UserError(f"{document.place} cannot be read ({error}); save or download it again.") from None


def files(path: Path, reading: Reading) -> list[Document]:
    """The file, or the files in a folder or a zip."""
    if not path.exists():
        raise UserError(f"{path} does not exist; check the path of data.{reading.role}.")
    paths = [path]
    if path.is_dir():
        paths = sorted(each for each in path.rglob("*") if each.is_file() and _is_data(each.relative_to(path)))
    stored = [Document(str(each), _stem(each.name), partial(each.open, "rb"), each.stat().st_size) for each in paths]
    found = [inner for document in stored for inner in _unpacked(document)]
    if not found:
        raise UserError(f"{path} holds no file that ends in {', '.join(sorted(_SUFFIXES))}.")
    return found


def one_file(path: Path, reading: Reading) -> Document:
    """The file, or the only one in a folder or a zip."""
    found = files(path, reading)
    if len(found) > 1:
        raise UserError(f"{path} holds {len(found)} files; name one of them.")
    return found[0]


def worksheets(document: Document) -> list[Document]:
    """A workbook's sheets as CSV text; any other document as it is."""
    if not document.start().startswith(b"PK"):
        return [document]
    import openpyxl

    sheets = []
    with opened(document) as stream, warnings.catch_warnings(action="ignore"):
        try:
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                data = _as_csv(sheet)
                place = f"{document.place}, sheet {sheet.title}"
                sheets.append(Document(place, document.name, partial(io.BytesIO, data), len(data), sheet.title))
        except (KeyError, ValueError, TypeError, SyntaxError) as error:
            raise UserError(f"{document.place} is not a whole workbook ({error}); save it again.") from None
    return sheets


def scan(document: Document, reading: Reading) -> Text:
    """One pass that settles the encoding and enforces the limits, before anything is held in memory."""
    start = document.start(64)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if start.count(0) > len(start) // 3 and not marked:
        marked = "utf-16-be" if start[0] == 0 else "utf-16-le"
    if start.startswith(codecs.BOM_UTF8) or document.sheet:
        marked = "utf-8"
    given = marked or reading.encoding
    if counts := _counts(document, given or "utf-8"):
        return Text(given or "utf-8", False, *counts)
    likely = [] if marked else encodings.likeliest(document.start(_BLOCK_BYTES))
    for place, name in enumerate(likely):
        if counts := _counts(document, name):
            if given:
                raise UserError(f"{document.place} is not text in {given}; set {reading.setting('encoding', name)}.")
            others = likely[place + 1 :]
            return Text(name, True, *counts, alternative="cp1250" if "cp1250" in others else next(iter(others), None))
    raise UserError(f"{document.place} is not text in {given or 'any usual encoding'}; save it as UTF-8.")


def check_size(document: Document, size: int) -> None:
    if size > MAX_BYTES:
        raise UserError(f"{document.place} is above the limit of {MAX_BYTES >> 30} GB; keep fewer assets or days.")
    if size > max(_HARMLESS, MAX_EXPANSION * document.stored):
        raise UserError(f"{document.place} expands over {MAX_EXPANSION} times; if it is real data, unpack it first.")


def _counts(document: Document, encoding: str) -> tuple[int, int] | None:
    """As `_count`, or None if it is not text in this encoding."""
    try:
        return _count(document, encoding)
    except LookupError:
        raise UserError(f"data.encoding={encoding} is not an encoding; cp1250 and latin-1 are examples.") from None
    except UnicodeError:
        return None


def _count(document: Document, encoding: str) -> tuple[int, int]:
    """The numbers of lines and of quotation marks."""
    decoder = codecs.getincrementaldecoder(encoding)()
    size = feeds = returns = quotes = unbroken = 0
    with opened(document) as stream:
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            check_size(document, size)
            text = decoder.decode(block)
            feeds += text.count("\n")
            returns += text.count("\r") if "\r" in text else 0  # looking is much quicker than counting
            quotes += text.count('"') if '"' in text else 0
            unbroken = 0 if "\n" in text or "\r" in text else unbroken + len(block)
            if unbroken > MAX_LINE or "\0" in text:
                raise UserError(f"{document.place} is not a table: it is binary, or a line is over 8 MB long.")
        decoder.decode(b"", final=True)
    return max(feeds, returns), quotes


def _unpacked(document: Document, depth: int = 0) -> list[Document]:
    check_size(document, document.stored)
    start = document.start()
    if start.startswith(_OLD_EXCEL_MAGIC):
        raise UserError(f"{document.place} is an old or a locked Excel file; save it as a plain .xlsx or as .csv.")
    if not start.startswith((_GZIP_MAGIC, _ZIP_MAGIC)):
        return [document]
    if depth > _MAX_NESTING:
        raise UserError(f"{document.place} is packed too many times over; unpack it first.")
    if start.startswith(_GZIP_MAGIC):
        inner = Document(document.place, document.name, partial(_gunzip, document), document.stored)
        return _unpacked(inner, depth + 1)
    with opened(document) as stream:
        bundle = zipfile.ZipFile(stream)
        members = bundle.infolist()
        check_size(document, sum(member.file_size for member in members))
        if any(member.flag_bits & _ZIP_ENCRYPTED for member in members):
            raise UserError(f"{document.place} needs a password; unpack it first.")
        if "xl/workbook.xml" in bundle.namelist():
            return [document]
    found = []
    for member in sorted(members, key=lambda member: member.filename):
        path = PurePath(member.filename)
        if _is_data(path):
            opener = partial(_unzip, document, member)
            inner = Document(f"{document.place}/{path}", _stem(path.name), opener, document.stored)
            found += _unpacked(inner, depth + 1)
    return found


@contextmanager
def _gunzip(document: Document) -> Iterator[gzip.GzipFile]:
    with document.open() as stream, gzip.GzipFile(fileobj=stream) as inner:
        yield inner


@contextmanager
def _unzip(document: Document, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with document.open() as stream, zipfile.ZipFile(stream).open(member) as inner:
        yield inner


def _is_data(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in _SUFFIXES and not hidden and path.stem.lower() not in ("readme", "license")


def _stem(name: str) -> str:
    path = PurePath(name)
    return _stem(path.stem) if path.suffix.lower() in _SUFFIXES else name


def _as_csv(worksheet: Any) -> bytes:
    worksheet.reset_dimensions()  # some programs record them wrongly
    rows = [[_cell_text(cell) for cell in row] for row in worksheet.iter_rows()]
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text).writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * cell.value:.15g}%"
    if isinstance(cell.value, int) and set(cell.number_format) == {"0"}:  # a ticker such as 0005
        return str(cell.value).zfill(len(cell.number_format))
    return str(cell.value)
