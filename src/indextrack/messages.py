"""Telling the user."""

import sys
from collections.abc import Sequence


def say(message: str) -> None:
    """Progress and warnings go to stderr, so that stdout holds only results."""
    print(message, file=sys.stderr, flush=True)


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few, and a count of the rest."""
    first = ", ".join(map(str, items[:most]))
    if len(items) > most:
        return f"{first} and {len(items) - most} more"
    return first
