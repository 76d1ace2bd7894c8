"""What in a study's data and terms makes a taxed account look better than it would be."""

from indextrack.report.answer import points
from indextrack.report.gap import Gap
from indextrack.report.results import Results

_FEW_ENDINGS = 0.02  # of the stocks, a year
_TOP_RATES = 0.408, 0.238  # federal, in the United States
_NOTABLE = 1e-4  # a year


def flatteries(results: Results, gap: Gap) -> list[str]:
    """A paragraph for each thing that applies to this study."""
    return [*_of_the_data(results, gap), *_of_the_tax(results, gap), *_of_the_account(results)]


def _of_the_data(results: Results, gap: Gap) -> list[str]:
    panel, found = results.panel, []
    data = results.config["data"]
    is_made_up = data.get("_target_", "").endswith(".Synthetic") or data.get("prices") == "example/prices.csv"
    if is_made_up:
        found.append("The prices are made up. They show how the account works, and not what a real one would gain.")
    if panel and panel["ended"] < _FEW_ENDINGS * panel["stocks"] * gap.years:
        count = f"only {panel['ended']}" if panel["ended"] else "none"
        found.append(
            f"The data has few takeovers or none: of its {panel['stocks']} stocks, {count} merged or stopped trading "
            "in the test years. A takeover for cash forces a gain, so a real account would have paid more tax."
        )
        if not is_made_up:
            found.append(
                "So the stocks are probably those that survived, which nobody could have picked in advance. Any lead "
                "that this gives them shows here as luck."
            )
    if panel and not panel["dividends"]:
        found.append(
            "The data states no dividends, so neither the stocks nor the fund pay tax on any. A real account pays it "
            "every year, and losses offset little or none of it."
        )
    return found


def _of_the_tax(results: Results, gap: Gap) -> list[str]:
    tax, found = results.config["tax"], []
    if gap.tax_on_luck >= _NOTABLE:
        found.append(
            f"The account fell behind the index by {points(-gap.kept.luck, '')} basis points a year, and so owes less "
            f"when it is sold. That shows as tax alpha, about {points(gap.tax_on_luck, '')} a year, but is no gain; "
            "the first screen counts it with the luck."
        )
    if tax["netting"] == "by_term" and tax["short_rate"] >= _TOP_RATES[0] and tax["long_rate"] >= _TOP_RATES[1]:
        found.append("Today's top tax rates hold in every year. At lower rates, a loss saves less.")
    else:
        found.append("The same tax rates and rules hold in every year, whatever the law then was.")
    if tax["outside_gains"]:
        short = ", all short-term" * (tax["netting"] == "by_term")
        found.append(f"The outside gains come in every year{short}, even in a crash, when most losses are taken.")
    if tax["buy_back"] == "wash_sale":
        found.append(
            "Nothing is bought in the owner's other accounts, or a spouse's. A purchase of the same stock there, "
            "even by a reinvested dividend, would wash a loss."
        )
    last_day = results.daily["date"].max()
    if last_day.month < 12 and (tax["deduction"] or tax["outside_gains"]):
        offsets = [*["deduction"] * bool(tax["deduction"]), *["outside gains"] * bool(tax["outside_gains"])]
        found.append(
            f"The test ends on {last_day:%Y-%m-%d}, yet losses are set against all of that year's "
            f"{' and '.join(offsets)}."
        )
    return found


def _of_the_account(results: Results) -> list[str]:
    fund, found = results.config["fund"], []
    if not fund["whole_shares"]:
        found.append("The account trades fractions of a share. In whole shares, a small one tracks less closely.")
    if not results.table["cost"].any():
        found.append("Trading costs nothing.")
    elif fund["in_kind"]:
        found.append("The first portfolio arrives as stocks, and costs nothing to buy.")
    found.append(
        "The account pays no adviser's fee, and nothing for your time or a longer tax return. Take any fee a year "
        "straight off the gain."
    )
    return found
