"""Charts as PNG files, which open offline and in `dvc plots show`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from indextrack import archive
from indextrack.report.charts import Chart


def write_png(chart: Chart, path: Path) -> None:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.subplots()
    for name, series in chart.series.items():
        marker = "o" if chart.kind == "points" else None
        label = name.replace("$", r"\$")  # Matplotlib would read it as the start of a formula
        axes.plot(series.index, series.to_numpy(), label=label, color=chart.colours.get(name), marker=marker, lw=1.4)
        if np.issubdtype(np.asarray(series.index).dtype, np.integer):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title=chart.title, xlabel=chart.x, ylabel=chart.y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    with archive.replacing(path) as draft:
        figure.savefig(draft, dpi=110)
