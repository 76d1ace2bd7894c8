"""What a user can tell the reader where a file does not say."""

import re
import shlex
from dataclasses import dataclass
from typing import Literal

Decimal = Literal["point", "comma"]
Values = Literal["prices", "returns", "percent"]

_ALWAYS_BY_FILE = ("column", "date_column", "asset_column", "header_row", "shift_days")


@dataclass(frozen=True)
class Reading:
    """The options for reading one file. None leaves the choice to the reader."""

    role: str = "prices"
    """The key under `data` that names the file."""
    day_first: bool | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    table: int | str | None = None
    column: str | None = None
    values: Values | None = None
    header_row: int | None = None
    date_column: str | None = None
    asset_column: str | None = None
    shift_days: int | None = None

    def setting(self, name: str, example: object) -> str:
        """The override that gives this file an option, ready to be pasted into a shell."""
        value = str(example)
        if not re.fullmatch(r"[\w.-]+", value, re.ASCII) or value.lower() == "null":
            value = in_quotes(value).replace("${", r"\${")
        if self.role == "prices" and name not in _ALWAYS_BY_FILE:
            return for_shell(f"data.{name}={value}")
        return for_shell(f"data.{name}={{{self.role}:{value}}}")


def in_quotes(value: str) -> str:
    """As text in an override, where backslashes are doubled only before a quote."""
    before_quotes_doubled = re.sub(r"(\\+)(?='|$)", r"\1\1", value)
    return "'" + before_quotes_doubled.replace("'", "\\'") + "'"


def for_shell(word: str) -> str:
    return f'"{word}"' if "'" in word and not re.search(r'["$`\\!]', word) else shlex.quote(word)
