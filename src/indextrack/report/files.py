"""The files that a study leaves in its folder."""

import json
from pathlib import Path

from indextrack import archive
from indextrack.report import charts, tables
from indextrack.report.png import write_png
from indextrack.report.results import Results
from indextrack.report.spreadsheet import write_csv

_HEADLINE = ["error", "rte", "vte", "tracking_error", "cost"]
_PLOTS = {"fund_against_index": charts.fund_against_index, "error_by_year": charts.error_by_year}


def write_all(results: Results, out: Path) -> None:
    write_csv(results.table, out / "results.csv")
    write_csv(results.weights, out / "weights.csv")
    write_csv(results.summary, out / "summary.csv")
    means = results.summary.set_index("method").reindex(index=results.methods, columns=_HEADLINE)
    means = means.rename(columns={"error": "objective"})  # DVC takes a key named `error` for a failure
    archive.write_text(out / "metrics.json", json.dumps(means.to_dict("index"), indent=2))
    for name in tables.YEARLY:
        path = out / "tables" / f"{name}.csv"
        write_csv(tables.yearly(results, name), path) if results.methods else path.unlink(missing_ok=True)
    for name, chart in _PLOTS.items():
        path = out / "plots" / f"{name}.png"
        write_png(chart(results), path) if results.methods else path.unlink(missing_ok=True)
