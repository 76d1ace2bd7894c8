"""What each figure shows, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from indextrack.report.results import Results

# The first six are Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = "#0072B2 #E69F00 #009E73 #CC79A7 #D55E00 #56B4E9 #7B3294 #8C6D31 #B5B800 #1B4F44 #A50F15 #6B6ECF".split()  # noqa: SIM905
INK = "#222222"


@dataclass(frozen=True)
class Chart:
    title: str
    x: str
    y: str
    series: dict[str, pd.Series]
    colours: dict[str, str] = field(default_factory=dict)
    kind: Literal["lines", "points", "bars", "stack"] = "lines"


def colours(names: Sequence[str]) -> dict[str, str]:
    return {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(names)} | {"index": INK}


def first_seed(frame: pd.DataFrame, method: str) -> pd.DataFrame:
    own = frame[frame["method"] == method]
    return own[own["seed"] == own["seed"].min()]


def fund_against_index(results: Results) -> Chart:
    series = {}
    for method in results.methods:
        daily = first_seed(results.daily, method).set_index("date")
        series[method] = 100 * (1 + daily["fund_return"]).cumprod()
    series["index"] = 100 * (1 + daily["index_return"]).cumprod()
    title = "Fund against index, with the windows chained"
    return Chart(title, "", "value of 100, net of cash flows", series, colours(results.methods))


def error_by_year(results: Results) -> Chart:
    errors = results.by_window("error") * error_scale(results)
    series = {method: errors[method] for method in results.methods}
    return Chart("Error by window", "test year", error_unit(results), series, colours(results.methods), "points")


def error_scale(results: Results) -> float:
    """From the objective's own unit to the one shown."""
    return 1.0 if results.config["objective"]["gap"] == "value" else 10_000 * float(np.sqrt(results.periods_per_year))


def error_unit(results: Results) -> str:
    return "index points" if results.config["objective"]["gap"] == "value" else "basis points a year"
