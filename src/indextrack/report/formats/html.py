"""A page as one HTML file that needs no network. Plotly draws its charts."""

import html
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined

from indextrack import archive
from indextrack.report.blocks import Chart, Heatmap, Page
from indextrack.report.formats.export import to_latex, to_markdown

_MOST_POINTS = 2000  # of a series; a screen shows no more, and the file stays small


def write_page(page: Page, path: Path) -> None:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "figure": _figure,
        "apart_from_unit": _apart_from_unit,
        "markdown": lambda cells: quote(to_markdown(cells)),
        "latex": lambda cells: quote(to_latex(cells)),
    }
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    library = Path(str(metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    archive.write_text(path, template.render(page=page, plotly=library.read_text("utf-8")))


def _apart_from_unit(title: str) -> tuple[str, str]:
    """A title's name and its unit, which the page sets in small type below. The unit is empty if there is none."""
    name, _, unit = title.rpartition(", ")
    return (name, unit) if unit.endswith(("a year", "index points")) and name else (title, "")


def _figure(chart: Chart | Heatmap) -> dict[str, Any]:
    layout: dict[str, Any] = {"xaxis": {"title": {"text": chart.x}}, "yaxis": {"title": {"text": chart.y}}}
    if isinstance(chart, Heatmap):
        grid = {"x": _values(chart.values.columns), "y": _values(chart.values.index), "z": _values(chart.values)}
        scale = {"zmin": 0, "zmax": 100, "colorscale": "Viridis", "colorbar": {"ticksuffix": "%"}}
        return {"data": [{"type": "heatmap", "name": "", **grid, **scale}], "layout": layout}
    if all(_spans_few_integers(series.index) for series in chart.series.values()):
        layout["xaxis"] |= {"dtick": 1, "tickformat": "d"}
    layout |= {"showlegend": True, "hovermode": "closest" if chart.kind == "points" else "x unified"}
    return {"data": [_trace(chart, name, series) for name, series in chart.series.items()], "layout": layout}


def _spans_few_integers(index: pd.Index) -> bool:
    return pd.api.types.is_integer_dtype(index) and np.ptp(index) < 20


def _trace(chart: Chart, name: str, series: pd.Series) -> dict[str, Any]:
    stride = len(series) // _MOST_POINTS + 1
    series = series.iloc[::-stride].iloc[::-1]  # counted from the end, which must show
    colour = chart.colours.get(name)
    line = {"color": colour, "width": 1.6, "dash": "dot" if name in chart.dashed else "solid"}
    marker: dict[str, Any] = {"color": colour, "size": 12 if len(series) == 1 or name in chart.unjoined else 6}
    if name in chart.ringed:
        marker |= {"symbol": "circle-open", "size": 20 + 8 * chart.ringed.index(name), "line": {"width": 2.5}}
    styles: dict[str, dict[str, Any]] = {
        "lines": {"mode": "lines", "line": line},
        "points": {"mode": "markers" if name in chart.unjoined else "lines+markers", "line": line, "marker": marker},
        "bars": {"type": "bar", "marker": {"color": colour}},
        "stack": {"stackgroup": "all", "fillcolor": colour, "line": line | {"width": 0, "shape": "hv"}},
    }
    # Plotly reads some HTML tags in a name.
    return {
        "name": html.escape(name, quote=False),
        "x": _values(series.index),
        "y": _values(series),
        **styles[chart.kind],
    }


def _values(values: Any) -> Any:
    if isinstance(values, pd.DatetimeIndex):
        return values.strftime("%Y-%m-%d").tolist()
    if isinstance(values, pd.Index) and values.inferred_type == "string":
        return values.tolist()
    if np.ndim(values) > 1:
        return [_values(row) for row in np.asarray(values)]
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in np.asarray(values, float)]
