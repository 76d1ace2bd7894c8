"""What MLflow's pages open on. MLflow reads a saved view from a tag of the experiment, which an address names."""

import json
from functools import partial
from typing import TYPE_CHECKING, Any

from indextrack.study.mlflow.store import FOLDER_TAG

if TYPE_CHECKING:
    from mlflow import MlflowClient

A_YEAR = {
    "tracking_error_bp": ("tracking_error", 10_000),
    "tracking_difference_bp": ("tracking_difference", 10_000),
    "costs_bp": ("cost", 10_000),
    "tax_bp": ("tax", 10_000),
    "tax_alpha_bp": ("tax_alpha", 10_000),
    "tax_alpha_if_sold_bp": ("tax_alpha_if_sold", 10_000),
    "turnover_pct": ("turnover", 100),
}
"""The keys of a method's figures as rates a year, each with its column of `rates.summary` and the factor from that."""
HELD_OUT = {
    "error": "held_out_gap_bp",
    **{f"error_of_{name}": f"level_of_{name}_bp" for name in ("adaptive", "mm", "equal")},
}
"""The keys of an agent's mean learning curve and of the levels beside it, by their names in `Results.curves`."""

# At 1,400 pixels, all up to the costs fit beside the panel of MLflow's assistant, which opens itself on a first visit.
_WIDTHS = {
    "attributes.`Run Name`": 255,
    "runDateAndNestInfo": 44,  # only the icon of its status
    "tags.`years`": 90,
    "metrics.`score`": 85,
    "metrics.`tracking_error_bp`": 140,
    "metrics.`costs_bp`": 90,
    "metrics.`tracking_difference_bp`": 170,
    "metrics.`tax_bp`": 80,
    "metrics.`turnover_pct`": 110,
    "metrics.`assets`": 80,
    "attributes.`Dataset`": 190,
}
_CURVES = "Curves, bp a year"


def _charts(kind_and_keys: dict[str, tuple[str, list[list[str]]]]) -> dict[str, Any]:
    """Sections by title, each with a kind of chart and the keys of each. MLflow adds every other key below them."""
    sections, charts = [], []
    for place, (title, (kind, each_chart)) in enumerate(kind_and_keys.items()):
        sections.append({"uuid": str(place), "name": title, "display": True, "columns": min(len(each_chart), 2)})
        shared = {"type": kind, "metricSectionId": str(place), "runsCountToCompare": 100}
        if kind == "LINE":
            shared |= {"xAxisKey": "step", "scaleType": "linear", "xAxisScaleType": "linear", "lineSmoothness": 0}
        charts += [shared | {"uuid": keys[0], "metricKey": keys[0], "selectedMetricKeys": keys} for keys in each_chart]
    return {"compareRunSections": sections, "compareRunCharts": charts, "isAccordionReordered": True}


_METHODS = {
    "searchFilter": "tags.level != 'window'",
    "orderByKey": "metrics.`score`",
    "orderByAsc": True,
    "selectedColumns": list(_WIDTHS)[2:],
    "columnWidths": _WIDTHS,
    "columnOrder": list(_WIDTHS),  # MLflow applies only the widths of columns that are listed here
    "runsHiddenMode": "SHOW_ALL",
    **_charts(
        {
            _CURVES: ("LINE", [[HELD_OUT["error"], HELD_OUT["error_of_adaptive"]]]),
            "In the test": ("BAR", [["score"], ["tracking_error_bp"], ["costs_bp"], ["turnover_pct"]]),
        }
    ),
}
_TRAINING = {
    "searchFilter": "tags.level = 'window'",
    "orderByKey": "metrics.`train.error`",  # which puts the agents' windows first
    "orderByAsc": False,
    "runsHiddenMode": "FIRST_20_RUNS",
    **_charts({_CURVES: ("LINE", [["train.error"]])}),
}


def _saved(title: str, view: dict[str, Any]) -> str:
    """MLflow's menu lists a view only if it is wrapped with a name. The bare keys serve where there is no such menu."""
    compact = partial(json.dumps, separators=(",", ":"))  # a tag holds 5,000 characters
    return compact(view | {"name": title, "createdAt": 0, "state": compact(view)})


TAGS = {
    "mlflow.experimentKind": "custom_model_development",  # without which MLflow opens on its page of traces
    "mlflow.sharedViewState.methods": _saved("Methods, best first", _METHODS),
    "mlflow.sharedViewState.training": _saved("Learning curves by window", _TRAINING),
}


def renew(client: "MlflowClient", experiment: Any) -> bool:
    """Give the experiment today's views, unless someone else began it. Returns whether it has them."""
    stale = {tag: value for tag, value in TAGS.items() if experiment.tags.get(tag) != value}
    if not stale:
        return True
    first = client.search_runs([experiment.experiment_id], max_results=1, order_by=["attributes.start_time ASC"])
    if not any(FOLDER_TAG in run.data.tags for run in first):
        return False
    for tag, value in stale.items():
        client.set_experiment_tag(experiment.experiment_id, tag, value)
    return True
