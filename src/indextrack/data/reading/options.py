"""What a user can tell the reader where a file does not say."""

from dataclasses import dataclass
from typing import Literal

Decimal = Literal["point", "comma"]
Values = Literal["prices", "returns", "percent"]


@dataclass(frozen=True)
class Reading:
    role: str = "prices"
    """The key under `data` that names the file."""
    day_first: bool | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    table: int | str | None = None
    column: str | None = None
    values: Values | None = None

    def setting(self, name: str, example: object) -> str:
        """The override that gives this file an option, for messages."""
        if self.role == "prices" and name != "column":
            return f"data.{name}={example}"
        return f"'data.{name}={{{self.role}:{example}}}'"
