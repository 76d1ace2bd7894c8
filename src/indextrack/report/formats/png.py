"""Charts as PNG files, which open offline and in `dvc plots show`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from indextrack import archive
from indextrack.report.blocks import Chart, Heatmap


def write_png(chart: Chart | Heatmap, path: Path) -> None:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.subplots()
    if isinstance(chart, Heatmap):
        values = chart.values
        mesh = axes.pcolormesh(values.columns, values.index, values.to_numpy(), vmin=0, vmax=100, cmap="viridis")
        figure.colorbar(mesh, label="%")
    else:
        _draw_lines(chart, axes)
    axes.set(title=_plain(chart.title), xlabel=chart.x, ylabel=chart.y)
    axes.spines[["top", "right"]].set_visible(False)
    with archive.replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def _draw_lines(chart: Chart, axes: Axes) -> None:
    marker = "o" if chart.kind == "points" else None
    lines = []
    for name, series in chart.series.items():
        style = "--" if name in chart.dashed else "-"
        lines += axes.plot(series.index, series.to_numpy(), style, color=chart.colours.get(name), marker=marker, lw=1.4)
        if np.issubdtype(np.asarray(series.index).dtype, np.integer):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.25)
    axes.legend(lines, map(_plain, chart.series), frameon=False)


def _plain(text: str) -> str:
    """Matplotlib would read a dollar as the start of a formula."""
    return text.replace("$", r"\$")
