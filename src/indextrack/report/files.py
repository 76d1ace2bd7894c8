"""The files that a study leaves in its folder."""

import json
from pathlib import Path

import pandas as pd

from indextrack import archive
from indextrack.report import study_charts, tables
from indextrack.report.blocks import Table
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.results import STATEMENTS, Results
from indextrack.report.study_page import study_page

_HEADLINE = ["error", "score", "rte", "vte", "tracking_error", "cost", "turnover"]
_PLOTS = {
    "fund_against_index": study_charts.fund_against_index,
    "error_by_year": study_charts.error_by_year,
    "error_against_cost": study_charts.error_against_cost,
}


def write_all(results: Results, out: Path) -> None:
    write_csv(results.table, out / "results.csv")
    write_csv(results.weights, out / "weights.csv")
    write_csv(results.summary, out / "summary.csv")
    _write_statements(results, out)
    _write_starts(results, out / "tables" / "starts.csv")
    _write_metrics(results, out / "metrics.json")
    write_page(study_page(results), out / "report.html")
    if not results.methods:
        _remove_tables_and_plots(out)
        return
    folder = out / "tables"
    _write_table(results.significance.errors, tables.ranking(results), folder)
    _write_table(results.significance.differences, tables.differences(results), folder)
    for name in tables.YEARLY:
        if name in tables.yearly_names(results):
            _write_table(tables.yearly(results, name), tables.yearly_text(results, name), folder)
        else:
            _remove_table(name, folder)
    for name, chart in _PLOTS.items():
        write_png(chart(results), out / "plots" / f"{name}.png")


def _write_statements(results: Results, out: Path) -> None:
    """Without the engine of shares, remove those of an earlier run; but not a file of the user's with the same name."""
    for name, columns in STATEMENTS.items():
        path, header = out / f"{name}.csv", ",".join(["method", "seed", *columns]).encode()
        if results.counts_shares:
            write_csv(getattr(results, name), path)
        elif path.is_file() and header in path.read_bytes()[:200]:
            path.unlink()


def _write_starts(results: Results, path: Path) -> None:
    if len(results.starts):
        write_csv(results.starts, path)
    else:
        path.unlink(missing_ok=True)


def write_empty_statements(results: Results, out: Path) -> None:
    """DVC needs every output of a stage, so the tables that a study lacks get their header alone."""
    archive.write_text(out / "starts" / ".keep", "")  # DVC warns of an empty folder
    for name in STATEMENTS:
        if not (out / f"{name}.csv").exists():
            write_csv(getattr(results, name), out / f"{name}.csv")


def _write_metrics(results: Results, path: Path) -> None:
    columns = [*_HEADLINE, *results.summary.columns.intersection(["score_if_sold", "tax_alpha", "tax_alpha_if_sold"])]
    means = results.summary.set_index("method").reindex(index=results.methods, columns=columns)
    means = means.rename(columns={"error": "objective"})  # DVC takes a key named `error` for a failure
    archive.write_text(path, json.dumps(means.to_dict("index"), indent=2))


def _write_table(numbers: pd.DataFrame, text: Table, folder: Path) -> None:
    write_csv(numbers, folder / f"{text.name}.csv")
    write_exports(text, folder)


def _remove_table(name: str, folder: Path) -> None:
    for suffix in ("csv", "md", "tex"):
        (folder / f"{name}.{suffix}").unlink(missing_ok=True)


def _remove_tables_and_plots(out: Path) -> None:
    """Remove what an earlier run left, which must not pass for this one's."""
    for name in ("ranking", "differences", *tables.YEARLY):
        _remove_table(name, out / "tables")
    for name in _PLOTS:
        (out / "plots" / f"{name}.png").unlink(missing_ok=True)
