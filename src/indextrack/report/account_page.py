"""The part of report.html that sets a taxed account against its index fund: the first screen, and what backs it."""

import pandas as pd

from indextrack.report import accounts, start_years
from indextrack.report.answer import Answer, points, split_by_cause, wealth_cells
from indextrack.report.blocks import INK, PALETTE, Block, Chart, Choice, Lead, Listing, Table
from indextrack.report.figures import A_YEAR
from indextrack.report.flattery import flatteries
from indextrack.report.formatting import Column, formatted
from indextrack.report.gap import ages
from indextrack.report.results import Results

_AGE = "the account's age in years"
_RANGE = {
    "years": Column("years", "{:.1f}"),
    "net_losses": Column("net losses, of the deposit", "{:z.1%}"),
    "tax_alpha": Column("tax alpha", "{:+z.1f}", 10_000),
    "tax_alpha_if_sold": Column("tax alpha if sold", "{:+z.1f}", 10_000),
    "earned": Column("the same, luck aside", "{:+z.1f}", 10_000),
    "luck": Column("luck", "{:+z.0f}", 10_000),
    "tracking_error": Column("tracking error", "{:.0f}", 10_000),
}


def lead(results: Results, answer: Answer) -> Lead:
    split = split_by_cause(answer.gap)
    series = {f"if {ending}": 10_000 * split[ending] for ending in split}
    title = f"Where the gap of {results.choice} to the fund comes from"
    chart = Chart(title, "", A_YEAR, series, {"if kept": PALETTE[5], "if sold": PALETTE[0]}, "bars")
    names = {"tax": "tax, with the fund's fee", "the gap": f"the gap if sold, {A_YEAR}"}
    figures = {names.get(str(cause), str(cause)): points(value) for cause, value in split["sold"].items()}
    wealth = wealth_cells(answer.gap).rename(columns={"at the end": "wealth after tax"})
    return Lead(answer.decision, figures, chart, Table("stocks_and_fund", wealth))


def sections(results: Results, answer: Answer) -> dict[str, list[Block]]:
    return {
        "Losses by age": _losses(results),
        "Every start year": _range(results),
        "What the data flatters": [*flatteries(results, answer.gap)],
    }


def _losses(results: Results) -> list[Block]:
    starts, title = results.starts, "Net losses so far, by the account's age"
    own = {results.choice: _own_losses(results)}
    about = "Net losses are the losses that were realised and allowed, less the gains; a fall means net gains."
    if accounts.starts_from_holdings(results.config, results.counts_shares):
        about += f" The deposit is the worth of the holdings, and for {results.choice} the first year counts any "
        about += "gains that it had before the first day."
    if starts.empty:
        return [about, Chart(title, _AGE, "% of the deposit", own, {results.choice: INK}, "points")]
    losses, worth = {}, {}
    for start, rows in starts.groupby("start"):
        lost = dict(own) if start == results.table["window"].min() else {}
        alphas: dict[str, pd.Series] = {}
        colours = {results.choice: INK}
        for gains, account in rows.groupby("outside_gains"):
            name, by_age = _owner(results, gains), account.set_index("years")
            lost[name] = _from_zero(100 * by_age["net_losses"])
            alphas |= {
                f"{name}, kept": 10_000 * by_age["tax_alpha"],
                f"{name}, sold": 10_000 * by_age["tax_alpha_if_sold"],
            }
            colours |= dict.fromkeys([name, f"{name}, kept", f"{name}, sold"], _colour(gains))
        kept = [name for name in alphas if name.endswith("kept")]
        losses[str(start)] = Chart(title, _AGE, "% of the deposit", lost, colours, "points")
        worth[str(start)] = Chart(
            "The plain rule's tax alpha so far, by the account's age", _AGE, A_YEAR, alphas, colours, "points", kept
        )
    return [
        f"{about} The line of {results.choice} is this study's own account. The others follow the plain rule.",
        Choice("Start", losses),
        "A loss is worth only the tax on what it offsets. It also lowers the cost of what is held, so a sale at the "
        "end pays part of the saving back.",
        Choice("Start", worth),
    ]


def _own_losses(results: Results) -> pd.Series:
    """The chosen method's net losses up to each year's end, in percent of the deposit, by its age then."""
    years = results.tax_years[results.tax_years["method"] == results.choice]
    lost = -(years["short"] + years["long"]).groupby(years["year"]).mean().cumsum()
    age = ages(results)
    age_at_the_end = age.groupby(pd.DatetimeIndex(age.index).year).max()
    percent = 100 * lost.reindex(age_at_the_end.index) / results.config["fund"]["wealth"]
    return _from_zero(percent.set_axis(age_at_the_end.to_numpy()))


def _range(results: Results) -> list[Block]:
    blocks: list[Block] = []
    last = start_years.at_the_end(results.starts)
    if len(last):
        series, colours, tables = {}, {}, []
        for gains, rows in last.groupby("outside_gains"):
            name = _owner(results, gains)
            series[name], colours[name] = 10_000 * rows.set_index("start")["earned"], _colour(gains)
            tables.append(_range_table(rows, name, "with_gains" if gains else "without_gains"))
        blocks += [
            f"Each account starts in cash with {results.config['fund']['wealth']:,.0f} in one test year, and runs to "
            "the end of the last. All follow the plain rule, harvest, in fractions of a share and before costs, with "
            "no flows and no limits but limits.exclude. So this is the plain rule's range, and not that of "
            f"{results.choice} on this study's terms. The accounts share their last years, and are not independent.",
            Chart(
                "The plain rule's tax alpha if sold, luck aside, by its start",
                "start",
                A_YEAR,
                series,
                colours,
                "bars",
            ),
            f"Tax alpha, luck and tracking error are in {A_YEAR}. An account with bad luck owes less when it is "
            "sold, which raises its tax alpha, and good luck lowers it. Luck aside, that tax is taken out.",
            *tables,
        ]
    elif not results.failed_starts:
        blocks.append("This study has one start, which proves little. A run with fund.other_starts=true adds the rest.")
    if results.failed_starts:
        title = f"Accounts that failed, and are left out ({len(results.failed_starts)})"
        blocks.append(Listing(title, "\n".join(results.failed_starts), folded=False))
    how = f"To see the range of {results.choice} on this study's terms, add this to the same command"
    return [*blocks, Listing(how, _sweep(results), folded=False)]


def _range_table(rows: pd.DataFrame, owner: str, name: str) -> Table:
    rows = rows.set_index(rows["start"].astype(str))[list(_RANGE)]
    if len(rows) > 1:
        rows.loc["median"] = rows.drop(columns="years").median()
    return Table(f"starts_{name}", formatted(rows, _RANGE).rename_axis(f"start, {owner}").reset_index())


def _sweep(results: Results) -> str:
    """The arguments that run the chosen method from every start, for both owners."""
    config, years = results.config, sorted(results.table["window"].unique())
    arguments = [f"windows.first={','.join(map(str, years))}"]
    if len(years) == 1:
        arguments = accounts.other_openings(results.daily, config, results.periods_per_year).split()[1:-1]
    if config["tax"]["netting"] != "running":
        gains = config["tax"]["outside_gains"] or start_years.AMPLE_GAINS
        arguments.append(f"tax.outside_gains=0,{'1e9' if gains == start_years.AMPLE_GAINS else f'{gains:.0f}'}")
    if accounts.starts_from_holdings(config, results.counts_shares):
        arguments.append(f"holdings=null fund.wealth={config['fund']['wealth']:.0f}")
    return f"-m {' '.join(arguments)} 'methods=[{results.choice}]' fund.other_starts=false out=start_years"


def _owner(results: Results, outside_gains: float) -> str:
    return "the plain rule" if results.config["tax"]["netting"] == "running" else start_years.owner(outside_gains)


def _colour(outside_gains: float) -> str:
    return PALETTE[1] if outside_gains else PALETTE[0]


def _from_zero(by_age: pd.Series) -> pd.Series:
    return pd.concat([pd.Series([0.0], [0.0]), by_age])
