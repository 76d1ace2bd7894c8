"""The plain rule's results from every start year, for an owner with outside gains and for one without."""

import pandas as pd

from indextrack.report.taxes import WEALTH_COLUMNS

AMPLE_GAINS = 1e9
"""Outside gains a year that take up any loss."""
COLUMNS = [
    *("start", "outside_gains", "window", "years", "net_losses", "washed"),
    *("tracking_error", "luck", "tax_on_luck", "tax_alpha", "tax_alpha_if_sold"),
    *WEALTH_COLUMNS,
]
"""The columns of `Results.starts`."""


def at_the_end(starts: pd.DataFrame) -> pd.DataFrame:
    """Each side account's last row, with what it `earned`: its tax alpha if sold, luck aside."""
    last = starts.drop_duplicates(["start", "outside_gains"], keep="last")
    return last.assign(earned=last["tax_alpha_if_sold"] - last["tax_on_luck"])


def owner(outside_gains: float) -> str:
    """An owner's outside gains, in words."""
    if outside_gains >= AMPLE_GAINS:
        return "ample outside gains"
    return f"outside gains of {outside_gains:,.0f} a year" if outside_gains else "no outside gains"
