"""An action, and the optimiser's inputs that it stands for. Zero is `adaptive` as it tuned itself."""

from dataclasses import replace
from typing import Any

import numpy as np

from indextrack.arrays import Floats
from indextrack.methods.convex.charges import Charges

STOCK_FEATURES = ("size", "variance", "beta", "momentum", "youth", "fit")
PENALTY_FEATURES = ("all", "size", "variance")
DAY_FEATURES = ("age", "dispersion", "index_move")
NAMES = (
    *(f"prior_{feature}" for feature in STOCK_FEATURES),
    *(f"penalty_{feature}" for feature in PENALTY_FEATURES),
    *(f"days_{feature}" for feature in DAY_FEATURES),
    "urgency",
    "defer_gains",
    "realise_losses",
    "less_cash",
)
PRIOR = slice(len(STOCK_FEATURES))
PENALTY = slice(PRIOR.stop, PRIOR.stop + len(PENALTY_FEATURES))
DAYS = slice(PENALTY.stop, PENALTY.stop + len(DAY_FEATURES))
URGENCY, DEFER_GAINS, REALISE_LOSSES, LESS_CASH = range(DAYS.stop, len(NAMES))
BOUND = 3.0

_URGENCY_SCALE = 1.5
_ADDED_RELUCTANCE = 0.4


def urgency(tuned: float, decisions_a_year: float, action: Any, xp: Any = np) -> Any:
    """The urgency under this action, which scales it; below zero it also adds reluctance, for an anchor with none.

    `xp` is NumPy or torch, whichever holds the action.
    """
    added = _ADDED_RELUCTANCE * decisions_a_year * action[URGENCY].clip(max=0) ** 2
    return 1 / (xp.exp(-_URGENCY_SCALE * action[URGENCY]) / tuned + added)


def emphasis_on_gains(gains: Any, action: Any, xp: Any = np) -> Any:
    """The factor by which the optimiser overstates each of these gains and losses."""
    return xp.exp(xp.where(gains > 0, action[DEFER_GAINS], action[REALISE_LOSSES]))


def felt_charges(charges: Charges, action: Floats) -> Charges:
    """The charges as the optimiser is to see them under this action."""
    gains = charges.tax.gains
    return replace(charges, tax=replace(charges.tax, gains=gains * emphasis_on_gains(gains, action)))


def cash_rule_share(action: Floats) -> float:
    return 1 - float(np.clip(action[LESS_CASH], 0, 1))
