"""Find out which method follows an index best on your data, after real fees.

The names in `__all__` are the public interface. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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


def __getattr__(name: str) -> Any:
    for module in ("errors", "fund.policy", "fund.mandate", "api") if name in __all__ else ():
        if hasattr(found := import_module(f"indextrack.{module}"), name):
            return getattr(found, name)
    raise AttributeError(f"module 'indextrack' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
