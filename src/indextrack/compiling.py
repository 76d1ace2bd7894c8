"""How Numba compiles our loops. A compiled function calls only its own file's: the cache sees no change in another."""

from typing import Any

# Reordering sums lets them use vector instructions. Every function must allow it: Numba compiles `sum` once, with its
# first caller's flags, and the last digits of the results would depend on which caller that was.
_ALL = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}

ENTRY: dict[str, Any] = _ALL | {"cache": True}
"""For what Python calls."""
INNER: dict[str, Any] = _ALL | {"no_cpython_wrapper": True}
"""For what only compiled code calls, and Python must not. The wrapper would double the time to compile it."""
NO_ALLOCATION: dict[str, Any] = {"_nrt": False}
"""Switches off the counting of references, which between small functions would double the time."""
