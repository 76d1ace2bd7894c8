"""The choice that an account with large gains has: from paying no tax to making the full move."""

import numpy as np
import pandas as pd

from indextrack.fund.orders import SizedOrders
from indextrack.study.advice.adviser import Adviser

_COLUMNS = ["setting", "tax", "fees", "error", "chosen"]
_LARGE_TAX = 0.001  # of the wealth
_LEAST_FALL = 1e-4  # in the error a year, for which a dearer row is shown
_STEPS = 4


def choices(adviser: Adviser, chosen: SizedOrders, tax_budget: float | None) -> pd.DataFrame:
    """`adaptive`'s orders under a few budgets of tax, beside the `chosen` ones; none if the full move costs little."""
    sizer, none = adviser.sizer, pd.DataFrame(columns=_COLUMNS)
    if not adviser.view.is_adaptive or not sizer.mandate.tax.rate or adviser.gains_left < np.inf:
        return none
    full = adviser.within(np.inf).orders.tax if sizer.account.holdings.any() else 0
    if full < _LARGE_TAX * sizer.wealth:
        return none
    unit = 10 ** np.floor(np.log10(full) - 1)  # so that a budget has two digits
    budgets = unit * np.ceil(np.linspace(0, full, _STEPS + 1) / unit)

    def row(budget: float | None, orders: SizedOrders, is_chosen: bool) -> tuple[str, float, float, float, bool]:
        setting = f"tax_budget={'null' if budget is None else format(budget, '.12g')}"
        return setting, orders.tax, float(orders.fees.sum()), adviser.error(orders.weights), is_chosen

    found = {budget: adviser.within(budget).orders for budget in budgets}
    rows = [
        row(tax_budget, chosen, True),
        *(row(most, each, False) for most, each in found.items() if each.tax <= most),
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values("tax", kind="stable")
    is_lower = table["error"] < table["error"].cummin().shift(fill_value=np.inf) - _LEAST_FALL
    table = table[is_lower | table["chosen"]].reset_index(drop=True)
    return table if len(table) > 1 else none
