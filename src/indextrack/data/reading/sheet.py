"""A table's cells with the lines that they came from, and their reading as text, dates or numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indextrack.arrays import Bools, Dates, Floats, Ints
from indextrack.data.reading import currencies, numbers, vendors, vocabulary
from indextrack.data.reading.dates import day_numbers, readings
from indextrack.data.reading.numbers import Cells
from indextrack.data.reading.options import Decimal, Reading
from indextrack.errors import UserError
from indextrack.messages import listed

_NO_DATE = ("", "nat", "nan", "null", "na")
_OPEN_END = re.compile(r"-+|[ce.]|n/a|none|present|current|now|today|open|ongoing|0+|.*(9999|2999|0001|0000).*")
_QUOTED_LENGTH = 60  # of a cell in a message
_SAMPLED_ROWS = 200


@dataclass
class Sheet:
    """The cells of one table, by column."""

    place: str
    reading: Reading
    names: list[str]
    columns: dict[int, pa.ChunkedArray]
    """By their place in `names`. Those that nothing reads may be absent."""
    lines: Ints
    date_column: int = 0
    owners: list[str] | None = None
    """Each column's asset, where the header has a row for it."""
    labels: list[str] = field(default_factory=list)
    """The header's cells above the dates."""
    title: str = ""
    delimiter: str = ","
    decimal: Decimal | None = None
    percent_columns: set[int] = field(default_factory=set)
    """Those in which a percent sign has been read."""
    unit: str = "line"
    warnings: list[str] = field(default_factory=list)
    vendor: vendors.Vendor = vendors.UNKNOWN
    other_dates: list[int] = field(default_factory=list)
    """Further columns of dates, where each series has its own."""
    currency_row: list[str] = field(default_factory=list)
    """Each column's currency, where the header has a row for it."""
    marked_columns: set[int] = field(default_factory=set)
    """Those that were read together with a cell that has a currency beside its number."""
    footer: str = ""
    _texts: dict[int, tuple[Cells, list[str], Ints]] = field(default_factory=dict, repr=False)
    """What `texts` last gave for each column, with the cells that it was given."""

    @classmethod
    def of_names(cls, sheet: "Sheet", columns: Sequence[int]) -> "Sheet":
        """These cells of the header, as a column."""
        cells = pa.chunked_array([[sheet.names[column] for column in columns]], pa.string())
        return cls(sheet.place, sheet.reading, ["header"], {0: cells}, np.array(columns) + 1, unit="cell")

    def term(self, column: int) -> str:
        """The column's name in the usual words."""
        name = vocabulary.plain(currencies.without(self.names[column].partition(" as of ")[0]))
        return self.vendor.means.get(name, name)

    def find(self, wanted: Sequence[str]) -> int | None:
        """The column with the most preferred of the `wanted` names."""
        columns = {self.term(column): column for column in reversed(self.columns)}
        return next((columns[name] for name in wanted if name in columns), None)

    def named(self, name: str, setting: str) -> int:
        """The column that the user names in this setting."""
        exact = [column for column in self.columns if self.names[column] == name]
        found = exact or [
            column for column in self.columns if vocabulary.plain(self.names[column]) == vocabulary.plain(name)
        ]
        if not found:
            names = listed([self.names[column] for column in self.columns], 30)
            raise UserError(f"{self.place} has no column {name}, only {names}; correct data.{setting}.")
        return found[0]

    @property
    def currency_columns(self) -> list[int]:
        """The columns that name each row's currency, the most preferred last. In German, Valuta is a date."""
        named = [column for column in self.columns if vocabulary.plain(self.names[column]) in vocabulary.CURRENCY]
        found = [column for column in named if not re.search(r"\d", "".join(self.texts(column)[0]))]
        return sorted(found, key=lambda column: -vocabulary.CURRENCY.index(vocabulary.plain(self.names[column])))

    def currency_marks(self, column: int) -> list[tuple[list[str], Ints]]:
        """As `texts`, for the currencies beside the numbers of a column that has been read; empty if it has none."""
        if column not in self.marked_columns:
            return []
        cells = pc.utf8_trim_whitespace(_as_text(self.columns[column]))
        return [distinct(pc.struct_field(pc.extract_regex(cells, f"(?P<mark>{currencies.MARK})"), 0))]

    def put(self, column: int, cells: Sequence[str], name: str = "") -> None:
        """Replace a column's cells, or add a column with this name after the last."""
        self.columns = self.columns | {column: pa.chunked_array([list(cells)], pa.string())}
        self.names = [*self.names, name] if column == len(self.names) else self.names

    def forget(self, column: int) -> None:
        """Free the memory of a column that has been read. Text takes more of it than numbers do."""
        del self.columns[column]
        self._texts.pop(column, None)

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self.columns = {place: cells.filter(rows) for place, cells in self.columns.items()}
            self.lines = self.lines[rows]

    def cells(self, column: int) -> np.ndarray:
        texts, codes = self.texts(column)
        return np.array(texts, object)[codes]

    def where(self, column: int, test: Callable[[str], bool]) -> Bools:
        texts, codes = self.texts(column)
        return np.array([test(text) for text in texts], bool)[codes]

    def settle_decimal_comma(self) -> None:
        """Beside prices such as 30,00, a number of shares such as 1.200 is twelve hundred."""
        samples = _joined([cells[:_SAMPLED_ROWS] for cells in self.columns.values()])
        has_commas = pc.any(pc.match_substring(samples, ",")).as_py()
        if has_commas and _majority(numbers.cleaned(samples.combine_chunks())) == "comma":
            self.decimal = "comma"

    def refuse(self, row: int, column: int, problem: str) -> NoReturn:
        owner = self.owners[column] if self.owners else ""
        name = f"{owner} {self.names[column]}".strip() or column + 1
        text = str(self.columns[column][int(row)].as_py() or "").strip()[:_QUOTED_LENGTH]
        raise UserError(f'{self.place}, {self.unit} {self.lines[row]}, column {name}: "{text}" {problem}')

    def _refuse_joined(self, position: int, columns: Sequence[int], problem: str) -> NoReturn:
        """Refuse the cell at this position in `columns` laid end to end."""
        column, row = divmod(position, len(self.lines))
        self.refuse(row, columns[column], problem)

    def texts(self, column: int) -> tuple[list[str], Ints]:
        """The distinct texts, and each row's place among them."""
        cells = self.columns[column]
        if column not in self._texts or self._texts[column][0] is not cells:
            self._texts[column] = cells, *distinct(cells)
        _, texts, codes = self._texts[column]
        if self.names[column].lower() == "permno":  # a number, which pandas and spreadsheets dress as one
            texts = [re.sub(r"[.,]0{1,2}$|[.,' ](?=\d{3})", "", text) for text in texts]
        return texts, codes

    def dates(self, *columns: int, open_ends: bool = False) -> Dates:
        """The dates, a row per column; an empty cell is NaT. Day-first or month-first is settled from all the cells.

        With `open_ends`, so are 9999-12-31, "present" and their like.
        """
        texts, codes = distinct(_joined([_as_text(self.columns[column]) for column in columns]))
        if open_ends:
            texts = ["" if _OPEN_END.fullmatch(text.lower()) and not any(readings(text)) else text for text in texts]
        both = np.array(list(map(day_numbers, texts)), np.int64).view("datetime64[D]").reshape(-1, 2).T
        written = np.array([text.lower() not in _NO_DATE for text in texts], bool)
        failed = np.isnat(both) & written
        # The row of `both` to use: 0 has the day first, and 1 the month.
        order = failed.sum(axis=1).argmin() if self.reading.day_first is None else int(not self.reading.day_first)

        def refuse(wrong: np.ndarray, problem: str) -> NoReturn:
            self._refuse_joined(int(wrong[codes].argmax()), columns, problem)

        if failed[order].any():
            if failed.all(axis=0).any():  # in either order
                refuse(failed[order], "is not a date.")
            refuse(failed[order], f"is not a date with the {'day' if order == 0 else 'month'} first.")
        differ = both[0].view(int) != both[1].view(int)
        dotted = all("." in text[:3] for text in np.array(texts)[differ])  # these are day-first wherever they are used
        if self.reading.day_first is None and not failed.any() and not dotted:
            hint = f"{self.reading.setting('day_first', 'true')} or false"
            refuse(differ, f"may have the day or the month first, and no other date tells; set {hint}.")
        return both[order][codes].reshape(len(columns), -1) + (self.reading.shift_days or 0)

    def required_dates(self, column: int) -> Dates:
        """The dates of a column that must have one in every row."""
        days = self.dates(column)[0]
        if np.isnat(days).any():
            self.refuse(int(np.isnat(days).argmax()), column, "is not a date.")
        return days

    def numbers(self, *columns: int, letters: bool = False) -> Floats:
        """The numbers, a row per column, with NaN for a gap."""
        arrays = [self.columns[column] for column in columns]
        if not any(map(is_text, arrays)):
            try:
                values = np.concatenate([numbers.floats(array) for array in arrays])
            except pa.ArrowException:
                self.refuse(0, columns[0], "is not a number.")
        else:
            cells = _joined([_as_text(array) for array in arrays])
            values = self._parse(numbers.without_gaps(cells, letters), columns)
        infinite = np.isinf(values)
        if infinite.any():
            problem = "is not a finite number; correct it, or leave it empty."
            self._refuse_joined(int(infinite.argmax()), columns, problem)
        return values.reshape(len(columns), -1)

    def holds_numbers(self, column: int) -> bool:
        return all(numbers.is_number(text) for text in self.texts(column)[0][:_SAMPLED_ROWS] if text)

    def holds_only_words(self, column: int) -> bool:
        cells = self.columns[column]
        if not is_text(cells):
            return not any(test(cells.type) for test in _NUMERIC)
        sample = pc.drop_null(numbers.without_gaps(cells[:_SAMPLED_ROWS], letters=False))
        if len(sample) == 0 or any(map(numbers.is_number, sample[:3].to_pylist())):
            return False
        cells = numbers.cleaned(numbers.without_gaps(cells, letters=False))
        return not pc.any(pc.or_(numbers.fits(cells, "point"), numbers.fits(cells, "comma"))).as_py()

    def _parse(self, cells: Cells, columns: Sequence[int]) -> Floats:
        decimal = self.reading.decimal or self.decimal
        if decimal == "point" or (decimal is None and self.delimiter == ","):
            try:
                return numbers.floats(cells)
            except pa.ArrowInvalid:
                pass
        signs = np.asarray(pc.fill_null(pc.ends_with(cells, "%"), False)).reshape(len(columns), -1)
        self.percent_columns.update(column for column, own in zip(columns, signs, strict=True) if own.any())
        simple = numbers.are_simple(cells)
        if not simple and pc.any(pc.match_substring_regex(cells, currencies.SURE_MARK)).as_py():
            self.marked_columns.update(columns)
        cells = numbers.cleaned(cells, simple)
        decimal = decimal or self._decimal_mark(cells, columns)
        self.decimal = decimal
        wrong = pc.index(numbers.fits(cells, decimal or "point"), False).as_py()
        if wrong >= 0:
            if numbers.is_number(cells[wrong].as_py()):  # with the other mark
                self._refuse_joined(wrong, columns, f"is not a number with a decimal {decimal}.")
            self._refuse_joined(wrong, columns, "is not a number.")
        return numbers.parse(cells, decimal or "point")

    def _decimal_mark(self, cells: Cells, columns: Sequence[int]) -> Decimal | None:
        """From the cells that fit only one mark, in these columns or else in the others. None if it does not matter."""
        if (mark := _majority(cells)) is not None:
            return mark
        doubtful = pc.match_substring_regex(cells, r"\d[,.]\d{3}$" if self.delimiter == ";" else r"\d,\d{3}$")
        if not pc.any(pc.match_substring_regex(cells, r"[,.]")).as_py():
            return None
        others = [array for column, array in self.columns.items() if column not in columns and is_text(array)]
        if others and (mark := _majority(numbers.cleaned(_joined(others)))) is not None:
            return mark
        position = pc.index(doubtful, True).as_py()
        if position < 0:
            return None
        hint = f"{self.reading.setting('decimal', 'point')} or comma"
        self._refuse_joined(position, columns, f"may have a decimal mark or a thousands separator; set {hint}.")


_NUMERIC = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_boolean, pa.types.is_null)


def is_text(cells: Cells) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    cells = pc.fill_null(_as_text(cells), "")
    unique = pc.unique(cells)
    return [text.strip() for text in unique.to_pylist()], np.asarray(pc.index_in(cells, unique))


def _as_text(cells: Cells) -> Cells:
    if pa.types.is_timestamp(cells.type):  # the day on the exchange's own clock
        cells = pc.cast(pc.local_timestamp(cells) if cells.type.tz else cells, pa.date32(), safe=False)
    try:
        return pc.cast(cells, pa.string())
    except pa.ArrowException:  # lists, as of a day's members
        return pa.chunked_array([[str(cell or "") for cell in cells.to_pylist()]], pa.string())


def _joined(arrays: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for array in arrays for chunk in _as_text(array).chunks], pa.string())


def _majority(cells: Cells) -> Decimal | None:
    point, comma = (pc.sum(numbers.fits(cells, mark)).as_py() or 0 for mark in ("point", "comma"))
    if point == comma:
        return None
    return "point" if point > comma else "comma"
