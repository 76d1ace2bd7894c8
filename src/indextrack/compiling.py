"""How Numba compiles our loops, and where it keeps the machine code."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

from indextrack.messages import warn

# Reordering sums lets them use vector instructions. Every function must allow it: Numba compiles `sum` once, with its
# first caller's flags, and the last digits of the results would depend on which caller that was.
_ALL: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}

INNER: dict[str, Any] = _ALL | {"no_cpython_wrapper": True}
"""For what only compiled code calls, and Python must not. The wrapper would double the time to compile it."""
NO_ALLOCATION: dict[str, Any] = {"_nrt": False}
"""Switches off the counting of references, which between small functions would double the time."""
KERNEL: dict[str, Any] = NO_ALLOCATION | {"fastmath": INNER["fastmath"] | {"nnan", "nsz"}}
"""For the fund's kernel, in which no array holds NaN or infinity."""
compiled = njit(**INNER | KERNEL)
inlined = njit(**INNER | KERNEL, inline="always")

_IMPORT = re.compile(r"^from (indextrack[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def entry(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that compiles a function for Python to call, and keeps the machine code for the next run.

    Numba watches only the function's own file, though the code holds constants and the order of fields from others.
    It files the code under the function's name, so that name gets a hash of all that the file imports from us.
    """

    def cached(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{_hash_of_sources(function.__module__)}"
        try:
            return njit(**_ALL | options, cache=True)(function)
        except RuntimeError:  # no folder can be written to
            _warn_of_no_cache()
            return njit(**_ALL | options)(function)

    return cached


@cache
def _hash_of_sources(module: str) -> str:
    """A hash of the module's source, and of the modules of ours that it imports, directly or not."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and name not in sources:
            sources[name] = Path(file).read_text(encoding="utf-8")
            for parent, names in _IMPORT.findall(sources[name]):
                waiting += [parent, *(f"{parent}.{each}" for each in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(sources[name] for name in sorted(sources)).encode()).hexdigest()[:12]


@cache
def _warn_of_no_cache() -> None:
    warn("No folder can hold compiled code, so each run compiles it again; set NUMBA_CACHE_DIR to a writable one.")
