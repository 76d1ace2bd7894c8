"""Find out which method follows an index best on your data, after real fees.

The names in `__all__` are the public interface. They load on first use, so that the command starts quickly.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from indextrack.moved import Redirect

if TYPE_CHECKING:
    from indextrack.api import load_market, make_orders, read_results, run_outperformance, run_study
    from indextrack.errors import StudyError, UserError
    from indextrack.fund.mandate import Mandate
    from indextrack.fund.policy import Account, Decision, Policy
    from indextrack.market.market import Market

__all__ = [
    "Account",
    "Decision",
    "Mandate",
    "Market",
    "Policy",
    "StudyError",
    "UserError",
    "load_market",
    "make_orders",
    "read_results",
    "run_outperformance",
    "run_study",
]

sys.meta_path.append(Redirect())


def __getattr__(name: str) -> Any:
    if name in __all__:
        for path in ("errors", "fund.policy", "fund.mandate", "api"):  # the lightest first
            module = import_module(f"indextrack.{path}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'indextrack' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
