"""The files and the page of an outperformance study."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from indextrack.outperform.experiment import PERCENTILES, Outcome
from indextrack.report.blocks import INK, Block, Chart, Choice, Heatmap, Listing, Page, Table, colours
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.formatting import Column, formatted

_COLOURS = colours(["ir", "qd", "ir_closed_form", "qd_closed_form"]) | {"benchmark": INK}
_AXES = {"wealth": "final wealth", "ratio": "final wealth / the benchmark's"}
_FIGURES = {"mean": "mean", "cexp5": "mean of worst 5%", "p5": "5th pct.", "median": "median", "p95": "95th pct."}
_WEALTH_COLUMNS = {key: Column(title, "{:.1f}") for key, title in _FIGURES.items()}
_WEALTH_COLUMNS["underperform"] = Column("behind", "{:.2%}")
_RATIO_COLUMNS = {f"ratio_{key}": Column(title, "{:.2f}") for key, title in _FIGURES.items()}


def write_outperformance(outcome: Outcome, settings: dict[str, Any], out: Path) -> None:
    folder = out / "outperform"
    _write_data(outcome, folder)

    wealth = _table(outcome, "wealth", _WEALTH_COLUMNS)
    ratio = _table(outcome, "ratio", _RATIO_COLUMNS)
    write_exports(wealth, folder)
    write_exports(ratio, folder)

    samples = list(outcome.table["sample"].unique())[::-1]  # the test paths first, if there are any
    assets = outcome.allocations.groupby("asset")["p50"].mean().sort_values(ascending=False).index
    wealth_charts = {sample: _distribution(outcome, "wealth", sample) for sample in samples}
    ratio_charts = {sample: _distribution(outcome, "ratio", sample) for sample in samples}
    wealth_densities = {sample: _density(outcome, "wealth", sample) for sample in samples}
    ratio_densities = {sample: _density(outcome, "ratio", sample) for sample in samples}
    behind_charts = {sample: _underperformance(outcome, sample) for sample in samples}
    allocations = {asset: _allocation(outcome.allocations, asset) for asset in assets}
    maps = {
        f"{asset} under {strategy}": _map(outcome, strategy, asset) for asset in assets for strategy in outcome.policies
    }

    main_sample = samples[0]
    main_asset = assets[0]
    plots = folder / "plots"
    write_png(wealth_charts[main_sample], plots / "wealth.png")
    write_png(ratio_charts[main_sample], plots / "ratio.png")
    write_png(wealth_densities[main_sample], plots / "wealth_density.png")
    write_png(ratio_densities[main_sample], plots / "ratio_density.png")
    write_png(behind_charts[main_sample], plots / "underperformance.png")
    write_png(allocations[main_asset], plots / "allocation.png")
    for strategy in outcome.policies:
        write_png(_map(outcome, strategy, main_asset), plots / f"map_{strategy}.png")

    sections: dict[str, list[Block]] = {
        "Final wealth": [wealth, *outcome.notes, Choice("Paths", wealth_charts), Choice("Paths", wealth_densities)],
        "Ratio to the benchmark": [ratio, Choice("Paths", ratio_charts), Choice("Paths", ratio_densities)],
        "Behind the benchmark over time": [Choice("Paths", behind_charts)],
        "What happened": _historical(outcome.historical),
        "Allocation": [Choice("Asset", allocations), Choice("Map", maps)],
        "What the closed forms risk": _write_closed_forms(outcome, plots),
        "Settings": [Listing("Every setting of this study", yaml.safe_dump(settings, sort_keys=False))],
    }
    subtitle = "ir maximises the information ratio; qd minimises the squared gap to a benchmark that is raised."
    write_page(Page("Beating a benchmark", subtitle, _verdict(outcome, main_sample), sections), folder / "report.html")
    write_csv(outcome.table, out / "outperformance.csv")


def _write_data(outcome: Outcome, folder: Path) -> None:
    frames = {
        "distributions.csv": outcome.distributions,
        "densities.csv": outcome.densities,
        "underperformance.csv": outcome.underperformance,
        "historical.csv": outcome.historical,
        "allocations.csv": outcome.allocations,
        "map.csv": outcome.map,
        "closed_form_allocations.csv": outcome.closed_form_allocations,
        "insolvency.csv": outcome.insolvency,
    }
    for name, frame in frames.items():
        if len(frame):
            write_csv(frame, folder / name)
        else:  # what an earlier run left must not pass for this one's
            (folder / name).unlink(missing_ok=True)
    for strategy, policy in outcome.policies.items():
        policy.save(folder / f"{strategy}.npz")


def _write_closed_forms(outcome: Outcome, plots: Path) -> list[Block]:
    """Draw the closed forms' weights and insolvency (van Staden et al., Figure 6.2), and return them for the page."""
    weights_file, insolvency_file = plots / "closed_form_allocation.png", plots / "insolvency.png"
    if outcome.insolvency.empty:  # what an earlier run left must not pass for this one's
        weights_file.unlink(missing_ok=True)
        insolvency_file.unlink(missing_ok=True)
        return []
    rows = outcome.closed_form_allocations
    weights = {asset: _allocation(rows, asset) for asset in rows["asset"].unique()}
    series = {name: 100 * own.set_index("time")["insolvent"] for name, own in outcome.insolvency.groupby("strategy")}
    insolvency = _by_strategy("Wealth of zero or less", "years", "% of paths", series)
    write_png(next(iter(weights.values())), weights_file)
    write_png(insolvency, insolvency_file)
    return [Choice("Asset", weights), insolvency]


def _table(outcome: Outcome, name: str, columns: dict[str, Column]) -> Table:
    labels = outcome.table[["strategy", "sample"]]
    return Table(name, labels.join(formatted(outcome.table, columns)), _COLOURS)


def _verdict(outcome: Outcome, sample: str) -> str:
    table = outcome.table[outcome.table["sample"] == sample].set_index("strategy")
    mean = table["mean"]
    behind = table["underperform"]
    return (
        f"On the {sample} paths, ir ends behind the benchmark {behind['ir']:.1%} of the time and qd "
        f"{behind['qd']:.1%}; their mean wealth is {mean['ir']:.1f} and {mean['qd']:.1f}, "
        f"against the benchmark's {mean['benchmark']:.1f}."
    )


def _historical(paths: pd.DataFrame) -> list[Block]:
    if paths.empty:
        return []
    cells = paths.drop(columns="overlaps_training").round(1)
    cells["overlaps training"] = paths["overlaps_training"].map({True: "yes", False: "no"})
    return ["The final wealth on the returns as they really came, from each start.", Table("historical", cells)]


def _distribution(outcome: Outcome, measure: str, sample: str) -> Chart:
    rows = outcome.distributions[outcome.distributions["sample"] == sample]
    if measure == "ratio":
        rows = rows[rows["strategy"] != "benchmark"]
    series = {name: 100 * own.set_index(measure)["probability"] for name, own in rows.groupby("strategy", sort=False)}
    return _by_strategy(f"Distribution on the {sample} paths", _AXES[measure], "% of paths below", series)


def _density(outcome: Outcome, measure: str, sample: str) -> Chart:
    rows = outcome.densities[(outcome.densities["sample"] == sample) & (outcome.densities["measure"] == measure)]
    series = {name: own.set_index("value")["density"] for name, own in rows.groupby("strategy", sort=False)}
    return _by_strategy(f"Density on the {sample} paths", _AXES[measure], "density", series)


def _underperformance(outcome: Outcome, sample: str) -> Chart:
    rows = outcome.underperformance[outcome.underperformance["sample"] == sample]
    rows = rows[rows["time"] > 0]  # nobody is behind at the start, and nearly half are an instant later
    series = {name: 100 * own.set_index("time")["underperform"] for name, own in rows.groupby("strategy", sort=False)}
    chart = _by_strategy(f"Behind the benchmark on the {sample} paths", "years", "% of paths", series)
    return replace(chart, kind="points")


def _by_strategy(title: str, x: str, y: str, series: dict[str, pd.Series]) -> Chart:
    dashed = [name for name in series if name.endswith("closed_form")]
    return Chart(title, x, y, series, _COLOURS, dashed=dashed)


def _allocation(allocations: pd.DataFrame, asset: str) -> Chart:
    series = {}
    palette = {}
    for strategy, own in allocations[allocations["asset"] == asset].groupby("strategy"):
        for level in PERCENTILES:
            name = f"{strategy}, {level}th pct."
            series[name] = 100 * own.set_index("time")[f"p{level}"]
            palette[name] = _COLOURS[strategy]
    dashed = [name for name in series if "50th" not in name]
    return Chart(f"Weight of {asset} on the training paths", "years", "%", series, palette, dashed=dashed)


def _map(outcome: Outcome, strategy: str, asset: str) -> Heatmap:
    own = outcome.map[(outcome.map["strategy"] == strategy) & (outcome.map["asset"] == asset)]
    title = f"Weight of {asset} under {strategy}, with the benchmark at its median"
    percentages = 100 * own.pivot(index="lead", columns="time", values="weight")
    return Heatmap(title, "years", "lead over the benchmark", percentages)
