"""Refusing a column that could change what a list means, and that its reader has not understood."""

import re
from collections.abc import Collection

from indextrack.data.lists import words
from indextrack.data.reading import vendors, vocabulary
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.numbers import is_number
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.messages import listed

_FLAGS = {*words.YES, *words.NO}
_PAIRS = ({"b", "s"}, {"l", "s"}, {"a", "d"}, {"a", "r"}, {"in", "out"}, {"+", "-"})
_DESCRIPTIVE = {*words.ASSET, *words.DESCRIPTION, *words.SECTOR, *words.HARMLESS, *words.SHARES, *words.WEIGHT}
_SAMPLED = 50


def refuse_unexplained(sheet: Sheet, understood: Collection[int | None], noun: str) -> None:
    """`noun` is what the file was given as, such as "holdings"."""
    for column in sheet.columns if len(sheet.lines) else ():
        if column in understood or sheet.term(column) in _DESCRIPTIVE:
            continue
        texts = list(dict.fromkeys(re.sub(r"(?<=\d)[.,]0+$", "", text) for text in sheet.texts(column)[0]))
        if kind := _what_it_could_be(sheet, column, texts):
            name = sheet.names[column] or f"number {column + 1}"
            shown = listed([text or "nothing" for text in texts], 4)
            raise UserError(
                f"{sheet.place}: its column {name} ({shown}) looks like {kind}, which could change what these {noun} "
                "mean. Keep only the rows that count, and remove that column."
            )


def _what_it_could_be(sheet: Sheet, column: int, texts: list[str]) -> str | None:
    said = {vocabulary.plain(text) or text for text in texts if text}
    if said & set(words.DECISIVE_CELLS) or said in _PAIRS or all(map(words.TRADE_VERB.search, texts)):
        return "a side, an action or a level of detail"
    if len(texts) < 2:
        return None
    if sheet.term(column) in (*words.DECISIVE, *words.EVENT) and not all(map(is_number, filter(None, texts))):
        return "a kind of row"
    if sheet.term(column) in ("gvkeyx", "indno", "indexid", "indexcode"):
        return "several indexes"
    if sheet.vendor is not vendors.UNKNOWN:  # its other columns are known not to matter
        return None
    if said <= _FLAGS or said == {"1"} | {"-1"}:
        return "a flag"
    filled = [text for text in texts[:_SAMPLED] if text not in words.NO_NAME]
    is_named_date = "date" in sheet.term(column) or sheet.term(column) in words.DATE
    if filled and all(is_date(text) and (is_named_date or not is_number(text)) for text in filled):
        return "a date"
    return None
