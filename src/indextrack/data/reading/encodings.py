"""Which code page a text is in, when it does not say."""

import codecs
import re

from indextrack.data.reading import vendors, vocabulary

USUAL = "cp1252"
_LIKELY = ("utf-8", USUAL, "cp932", "gbk", "cp949", "cp950", "cp1250", "cp1251")
_LINES_OF_HEADER = 30
_MIXED_SCRIPTS = re.compile(r"[\u3040-\ud7af\uff61-\uff9f][a-z]")  # what an Asian code page makes of a European word
_NAMES = (vocabulary.DATE, vocabulary.ASSET, *vocabulary.FIELDS.values(), vocabulary.UNUSED, vocabulary.CURRENCY)
_FOREIGN = {name for names in (*_NAMES, vendors.OWN_NAMES) for name in names if not name.isascii()}
"""The names that show which code page a file is in."""


def likeliest(start: bytes) -> list[str]:
    """The code pages in which the start of a file is text, best first. Names of columns that we know count most."""
    texts = {name: text for name in _LIKELY if (text := _decoded(start, name)) is not None}
    return sorted(texts, key=lambda name: (-_known_names(texts[name]), bool(_MIXED_SCRIPTS.search(texts[name]))))


def _decoded(start: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(start)  # which may end in the middle of a letter
    except UnicodeError:
        return None


def _known_names(text: str) -> int:
    head = "\n".join(text.splitlines()[:_LINES_OF_HEADER])
    cells = [*re.split(r'[,;|\t"\n]', head), *re.findall(r"[^\0-\x7f]+", head)]  # a name may be in two languages
    return len({vocabulary.plain(cell) for cell in cells if not cell.isascii()} & _FOREIGN)
