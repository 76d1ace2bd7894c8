"""The files and the page of an outperformance study."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from indextrack.outperform.experiment import PERCENTILES, Outcome
from indextrack.report import tables
from indextrack.report.blocks import INK, Block, Chart, Choice, Heatmap, Listing, Page, Table, colours
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv

_COLOURS = colours(["ir", "qd", "ir_closed_form", "qd_closed_form"]) | {"benchmark": INK}
_FIGURES = {"mean": "mean", "cexp5": "mean of worst 5%", "p5": "5th pct.", "median": "median", "p95": "95th pct."}


def write_outperformance(outcome: Outcome, settings: dict[str, Any], out: Path) -> None:
    folder = out / "outperform"
    for name in ("distributions", "historical", "allocations", "map"):
        frame, path = getattr(outcome, name), folder / f"{name}.csv"
        write_csv(frame, path) if len(frame) else path.unlink(missing_ok=True)
    for name, policy in outcome.policies.items():
        policy.save(folder / f"{name}.npz")

    wealth = {key: (title, "{:.1f}", 1) for key, title in _FIGURES.items()} | {"underperform": ("behind", "{:.2%}", 1)}
    ratio = {f"ratio_{key}": (title, "{:.2f}", 1) for key, title in _FIGURES.items()}
    named = outcome.table[["strategy", "sample"]]
    shown = {
        name: Table(name, named.join(tables.formatted(outcome.table, columns)), _COLOURS)
        for name, columns in (("wealth", wealth), ("ratio", ratio))
    }
    for table in shown.values():
        write_exports(table, folder)

    samples = list(outcome.table["sample"].unique())[::-1]
    spreads = {name: {sample: _distribution(outcome, name, sample) for sample in samples} for name in shown}
    by_mean = outcome.allocations.groupby("asset")["p50"].mean().sort_values(ascending=False).index
    allocations = {asset: _allocation(outcome, asset) for asset in by_mean}
    maps = {(name, asset): _map(outcome, name, asset) for asset in by_mean for name in outcome.policies}
    plots: dict[str, Chart | Heatmap] = {name: charts[samples[0]] for name, charts in spreads.items()}
    plots |= {"allocation": allocations[by_mean[0]]} | {f"map_{n}": maps[n, by_mean[0]] for n in outcome.policies}
    for name, chart in plots.items():
        write_png(chart, folder / "plots" / f"{name}.png")

    sections: dict[str, list[Block]] = {
        "Final wealth": [shown["wealth"], *outcome.notes, Choice("Paths", spreads["wealth"])],
        "Ratio to the benchmark": [shown["ratio"], Choice("Paths", spreads["ratio"])],
        "What happened": [_historical(outcome.historical)] if len(outcome.historical) else [],
        "Allocation": [
            Choice("Asset", allocations),
            Choice("Map", {f"{a} under {n}": m for (n, a), m in maps.items()}),
        ],
        "Settings": [Listing("Every setting of this study", yaml.safe_dump(settings, sort_keys=False))],
    }
    subtitle = "ir maximises the information ratio; qd minimises the squared gap to a benchmark that is raised."
    write_page(Page("Beating a benchmark", subtitle, _verdict(outcome, samples[0]), sections), folder / "report.html")
    write_csv(outcome.table, out / "outperformance.csv")


def _verdict(outcome: Outcome, sample: str) -> str:
    table = outcome.table[outcome.table["sample"] == sample].set_index("strategy")
    mean, behind = table["mean"], table["underperform"]
    return (
        f"On the {sample} paths, ir ends behind the benchmark {behind['ir']:.1%} of the time and qd "
        f"{behind['qd']:.1%}; their mean wealth is {mean['ir']:.1f} and {mean['qd']:.1f}, "
        f"against the benchmark's {mean['benchmark']:.1f}."
    )


def _historical(paths: pd.DataFrame) -> Table:
    seen = paths["overlaps_training"].map({True: "yes", False: "no"})
    return Table("historical", paths.drop(columns="overlaps_training").round(1).assign(**{"overlaps training": seen}))


def _distribution(outcome: Outcome, measure: str, sample: str) -> Chart:
    rows = outcome.distributions[outcome.distributions["sample"] == sample]
    rows = rows[rows["strategy"] != "benchmark"] if measure == "ratio" else rows
    series = {name: 100 * own.set_index(measure)["probability"] for name, own in rows.groupby("strategy", sort=False)}
    axis = "final wealth" if measure == "wealth" else "final wealth / the benchmark's"
    dashed = [name for name in series if name.endswith("closed_form")]
    return Chart(f"Distribution on the {sample} paths", axis, "% of paths below", series, _COLOURS, dashed=dashed)


def _allocation(outcome: Outcome, asset: str) -> Chart:
    series, tints = dict[str, pd.Series](), {}
    for strategy, own in outcome.allocations[outcome.allocations["asset"] == asset].groupby("strategy"):
        for level in PERCENTILES:
            name = f"{strategy}, {level}th pct."
            series[name], tints[name] = 100 * own.set_index("time")[f"p{level}"], _COLOURS[strategy]
    dashed = [name for name in series if "50th" not in name]
    return Chart(f"Weight of {asset} on the training paths", "years", "%", series, tints, dashed=dashed)


def _map(outcome: Outcome, strategy: str, asset: str) -> Heatmap:
    own = outcome.map[(outcome.map["strategy"] == strategy) & (outcome.map["asset"] == asset)]
    title = f"Weight of {asset} under {strategy}, with the benchmark at its median"
    return Heatmap(
        title, "years", "lead over the benchmark", 100 * own.pivot(index="lead", columns="time", values="weight")
    )
