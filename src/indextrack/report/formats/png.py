"""Charts as PNG files, which open offline and in `dvc plots show`."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from indextrack import archive
from indextrack.report.blocks import Chart, Heatmap

_MARGINS = {"left": 0.11, "right": 0.97, "bottom": 0.11, "top": 0.93}  # a layout engine takes longer than the drawing


def write_png(chart: Chart | Heatmap, path: Path) -> None:
    figure = Figure(figsize=(9, 4.8))
    axes = figure.subplots(gridspec_kw=_MARGINS)
    if isinstance(chart, Heatmap):
        values = chart.values
        mesh = axes.pcolormesh(values.columns, values.index, values.to_numpy(), vmin=0, vmax=100, cmap="viridis")
        figure.colorbar(mesh, label="%")
    else:
        _draw(chart, axes)
    axes.set(title=_plain(chart.title), xlabel=chart.x, ylabel=chart.y)
    axes.spines[["top", "right"]].set_visible(False)
    with archive.replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def _draw(chart: Chart, axes: Axes) -> None:
    if chart.kind == "bars":
        drawn = _draw_bars(chart, axes)
    elif chart.kind == "stack":
        drawn = _draw_stack(chart, axes)
    else:
        drawn = _draw_lines(chart, axes)
    if any(pd.api.types.is_integer_dtype(series.index) for series in chart.series.values()):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    axes.legend(drawn, map(_plain, chart.series), frameon=False)


def _draw_lines(chart: Chart, axes: Axes) -> list[Artist]:
    marker = "o" if chart.kind == "points" else None
    lines: list[Artist] = []
    for name, series in chart.series.items():
        style = "--" if name in chart.dashed else "" if name in chart.unjoined else "-"
        lines += axes.plot(
            series.index, series.to_numpy(), color=chart.colours.get(name), marker=marker, ls=style, lw=1.4
        )
        if name in chart.ringed:
            lines[-1].set(markerfacecolor="none", markersize=11 + 4 * chart.ringed.index(name))
    return lines


def _draw_bars(chart: Chart, axes: Axes) -> list[Artist]:
    """Draw the series' bars side by side around each x, which may be a number, a date or a name."""
    table = pd.DataFrame(chart.series)
    axes.xaxis.update_units(table.index.to_numpy())
    centres = np.asarray(axes.xaxis.convert_units(table.index.to_numpy()), float)
    room = np.diff(np.sort(centres)).min() if len(centres) > 1 else 1.0
    width = 0.8 * room / len(table.columns)
    bars: list[Artist] = []
    for place, name in enumerate(table):
        shift = (place - (len(table.columns) - 1) / 2) * width
        bars.append(axes.bar(centres + shift, table[name], width, color=chart.colours.get(name))[0])
    return bars


def _draw_stack(chart: Chart, axes: Axes) -> list[Artist]:
    """Draw the series on top of each other; each value holds until the next, as on the page."""
    table = pd.DataFrame(chart.series).sort_index().fillna(0)
    areas: list[Artist] = []
    bottom = np.zeros(len(table))
    for name in table:
        top = bottom + table[name].to_numpy()
        areas.append(axes.fill_between(table.index, bottom, top, step="post", color=chart.colours.get(name), lw=0))
        bottom = top
    return areas


def _plain(text: str) -> str:
    """The text with its dollars escaped, which Matplotlib would read as the start of a formula."""
    return text.replace("$", r"\$")
