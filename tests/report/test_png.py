from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from indextrack.report.blocks import Chart
from indextrack.report.formats.png import write_png


@pytest.mark.parametrize("kind", ["bars", "stack"])
@pytest.mark.parametrize("index", [[2003, 2004], pd.to_datetime(["2003-01-01", "2004-01-01"])], ids=["years", "dates"])
def test_bars_and_stacks_cover_areas_in_proportion_to_their_values(kind, index):
    series = {"a": pd.Series(1.0, index), "b": pd.Series(2.0, index)}
    write_png(Chart("title", "x", "y", series, {"a": "#FF0000", "b": "#0000FF"}, kind), Path("chart.png"))
    pixels = imread("chart.png")[..., :3]
    red, blue = (np.all(pixels == colour, axis=-1).mean() for colour in ([1, 0, 0], [0, 0, 1]))
    assert red > 0.1
    assert blue / red == pytest.approx(2, rel=0.1)
