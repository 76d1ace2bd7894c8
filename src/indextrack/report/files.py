"""The files that a study leaves in its folder."""

import json
from pathlib import Path

from indextrack import archive
from indextrack.report import study_charts, tables
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.results import Results
from indextrack.report.study_page import study_page

_HEADLINE = ["error", "rte", "vte", "tracking_error", "cost"]
_PLOTS = {"fund_against_index": study_charts.fund_against_index, "error_by_year": study_charts.error_by_year}


def write_all(results: Results, out: Path) -> None:
    write_csv(results.table, out / "results.csv")
    write_csv(results.weights, out / "weights.csv")
    write_csv(results.summary, out / "summary.csv")
    means = results.summary.set_index("method").reindex(index=results.methods, columns=_HEADLINE)
    means = means.rename(columns={"error": "objective"})  # DVC takes a key named `error` for a failure
    archive.write_text(out / "metrics.json", json.dumps(means.to_dict("index"), indent=2))
    write_page(study_page(results), out / "report.html")
    if not results.methods:  # what an earlier run left must not pass for this one's
        for name in ("ranking", "differences", *tables.YEARLY):
            for suffix in ("csv", "md", "tex"):
                (out / "tables" / f"{name}.{suffix}").unlink(missing_ok=True)
        for name in _PLOTS:
            (out / "plots" / f"{name}.png").unlink(missing_ok=True)
        return
    found = results.significance
    both = [(found.errors, tables.ranking(results)), (found.differences, tables.differences(results))]
    both += [(tables.yearly(results, name), tables.yearly_text(results, name)) for name in tables.YEARLY]
    for exact, text in both:
        write_csv(exact, out / "tables" / f"{text.name}.csv")
        write_exports(text, out / "tables")
    for name, chart in _PLOTS.items():
        write_png(chart(results), out / "plots" / f"{name}.png")
