"""What a report says of a study's tax, and the account beside its index fund."""

from typing import Any

import pandas as pd

from indextrack.report.formatting import Column, formatted

_MATCHING = {
    "average": "at average cost",
    "fifo": "first in, first out",
    "lifo": "last in, first out",
    "highest_cost": "the dearest first",
    "least_tax": "the least taxed first",
}
_WEALTH = {
    "wealth": "final wealth, after tax so far",
    "wealth_if_sold": "after selling everything",
    "index_fund": "the index fund, after tax so far",
    "index_fund_if_sold": "after selling it",
}
WEALTH_COLUMNS = list(_WEALTH)


def is_taxed(config: dict[str, Any]) -> bool:
    return bool(config["tax"]["rate"] or config["tax"]["short_rate"] or config["tax"]["long_rate"])


def wealth_cells(final_wealth: pd.DataFrame) -> pd.DataFrame:
    columns = {name: Column(title, "{:,.0f}") for name, title in _WEALTH.items() if name in final_wealth}
    return final_wealth[["method"]].join(formatted(final_wealth, columns))


def terms(config: dict[str, Any], counts_shares: bool) -> str:
    """The tax that was charged, in words."""
    tax = config["tax"]
    if not counts_shares:
        return (
            f"The tax is {100 * tax['rate']:g}% of realised gains over average cost, paid at the trade. "
            "That is Vay's equation 3.9, and not the law of Italy or of any other country: fees do not lower a gain, "
            "dividends are not taxed when they are paid, and there is no tax on purchases or on the account's value."
        )
    if tax["netting"] == "by_term":
        rates = f"{100 * tax['short_rate']:g}% of short-term gains and {100 * tax['long_rate']:g}% of long-term ones"
    else:
        rates = f"{100 * tax['rate']:g}% of gains"
    yearly = "in the next year; the last year counts with all its allowances, however short it is"
    when = "at the trade" if tax["netting"] == "running" else yearly
    washes = " A loss is put off if the stock is bought within 30 days." * (tax["buy_back"] == "wash_sale")
    return (
        f"The tax is {rates}, paid {when}. Shares are sold {_MATCHING[tax['matching']]}.{washes} The tracking error "
        "and the tracking difference are before tax. Tax alpha is what tax and the fee cost an index fund with the "
        "same money, less what tax cost the account. It leaves out the account's lead before tax; but an account that "
        "gains less also owes less, which shows as tax alpha. This is a model, and not tax advice."
    )
