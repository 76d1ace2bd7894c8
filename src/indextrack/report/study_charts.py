"""The charts of a tracking study."""

import pandas as pd

from indextrack.report import blocks, figures, rates, taxes
from indextrack.report.agents import agents
from indextrack.report.blocks import GREY, INK, Chart
from indextrack.report.figures import A_YEAR
from indextrack.report.results import Results

# Paler than the methods' colours, so that an asset is not taken for a method.
_ASSET_COLOURS = "#77AADD #EE8866 #EEDD88 #FFAABB #99DDFF #44BB99 #BBCC33 #AAAA00 #B39DDB #D7B899".split()  # noqa: SIM905
ROLLING_DAYS = 63
_TRADED_ASSETS = 5  # more lines than these cannot be told apart
_LEAST_CASH = 1e-4
_OVERLAP = 0.02  # of an axis; nearer points hide each other


def method_colours(results: Results) -> dict[str, str]:
    return blocks.method_colours(results.config["methods"])


def fund_against_index(results: Results) -> Chart:
    """The funds beside the index. Where the data makes every fund drift, they are shown without that."""
    drift = results.drift / results.periods_per_year
    series = {}
    for method in results.methods:
        daily = first_seed(results.daily, method).set_index("date")
        series[method] = 100 * (1 + daily["fund_return"] - drift).cumprod()
    series["the index"] = 100 * (1 + daily["index_return"]).cumprod()
    palette = method_colours(results) | {"the index": INK}
    title = "Fund against index" + f", less a drift of {10_000 * results.drift:.0f} {A_YEAR}" * bool(drift)
    return Chart(title, "", "value of 100, net of cash flows", series, palette)


def lead_over_index(results: Results) -> Chart:
    series = {}
    for method in results.methods:
        daily = first_seed(results.daily, method).set_index("date")
        series[method] = 100 * (daily["fund_level"] / daily["index_level"] - 1)
    title = "Cumulative tracking difference, with any drift"
    if not results.config["fund"]["continuous"]:
        title += ", from zero in each window"
    return Chart(title, "", "% ahead of the index", series, method_colours(results))


def error_by_year(results: Results) -> Chart:
    scores = results.by_window("score")
    series = {method: scores[method] for method in results.methods}
    return Chart("Score by window", "test year", results.error_unit, series, method_colours(results), "points")


def error_against_cost(results: Results) -> Chart:
    """How closely each method tracked against what it paid; down and to the left is better."""
    shown = figures.before_costs(results.config, results.periods_per_year)
    means = rates.summary(results).set_index("method").loc[results.methods]
    errors, paid = means["error"] * shown.factor, 10_000 * (means["cost"] + means["tax"])
    series = {method: pd.Series([errors[method]], [paid[method]]) for method in results.methods}
    what = "costs and tax" if taxes.is_taxed(results.config) else "costs"
    points = pd.DataFrame({"x": paid, "y": errors}).loc[list(series)]
    near = _OVERLAP * (points.max() - points.min())
    ringed = [
        name for name, point in points.iterrows() if ((points.loc[:name] - point).abs() <= near).all(axis=1).sum() > 1
    ]
    title, palette = f"{shown.name.capitalize()} against {what}", method_colours(results)
    return Chart(title, f"{what}, {A_YEAR}", shown.unit, series, palette, "points", ringed=ringed)


def rolling_rows(results: Results, days: int) -> int:
    """The length of a rolling window of so many trading days."""
    return min(max(days * results.periods_per_year // 252, 6), results.daily["date"].nunique())


def rolling_root_mean_square(values: pd.Series, rows: int) -> pd.Series:
    return (values**2).rolling(min(rows, len(values))).mean().dropna() ** 0.5


def rolling_tracking_error(results: Results, method: str, rows: int) -> pd.Series:
    """The tracking error of the method's first seed over the last so many rows, in basis points a year."""
    daily = first_seed(results.daily, method).set_index("date")
    deviation = (daily["fund_return"] - daily["index_return"]).rolling(rows).std().dropna()
    return 10_000 * results.periods_per_year**0.5 * deviation


def rolling_error(results: Results) -> Chart:
    rows = rolling_rows(results, ROLLING_DAYS)
    series = {method: rolling_tracking_error(results, method, rows) for method in results.methods}
    return Chart(f"Tracking error over the last {rows} periods", "", A_YEAR, series, method_colours(results))


def paid_by_year(results: Results, metric: str, title: str) -> Chart:
    paid = rates.by_window(results, metric) * 10_000
    series = {method: paid[method] for method in results.methods}
    return Chart(title, "test year", A_YEAR, series, method_colours(results), "bars")


def cumulative_cost(results: Results) -> Chart:
    """Fees so far, as a mean over seeds (Hamilton-Russell et al., Figure 1).

    A first purchase can outweigh all its rebalancing, so a second line leaves it out.
    """
    series = {}
    palette = {}
    for method in results.methods:
        daily = results.daily[results.daily["method"] == method]
        opened = (
            daily["date"].min()
            if results.config["fund"]["continuous"]
            else daily.groupby("window")["date"].transform("min")
        )
        is_first_day = daily["date"] == opened
        lines = {method: daily["cost"], f"{method}, rebalancing only": daily["cost"].mask(is_first_day, 0)}
        for name, fees in lines.items():
            series[name] = 10_000 * fees.groupby(daily["date"]).mean().cumsum()
            palette[name] = method_colours(results)[method]
    dashed = [name for name in series if name not in results.methods]
    title = "Cumulative costs, with and without first purchases"
    return Chart(title, "", "basis points so far", series, palette, dashed=dashed)


def trades(results: Results, method: str) -> Chart:
    """What each decision adds to or takes from the target weights, starting from cash.

    Results hold no prices of assets, so the trades that only undo the drift of the weights are not in it.
    """
    rows = first_seed(results.weights, method)
    weights = rows.pivot(index=["window", "date"], columns="asset", values="weight").fillna(0)
    accounts = weights if results.config["fund"]["continuous"] else weights.groupby("window")
    changes = 100 * (weights - accounts.shift(fill_value=0)).droplevel("window")
    most_traded = changes.abs().sum().nlargest(_TRADED_ASSETS).index
    series = {asset: changes[asset] for asset in most_traded}
    palette = dict(zip(most_traded, _ASSET_COLOURS, strict=False))
    others = changes.drop(columns=most_traded).copy()  # as one block: a mask takes long over a block per asset
    if len(others.columns):  # as means, since their sums would dwarf the named assets
        bought = f"{len(others.columns)} others, mean rise"
        sold = f"{len(others.columns)} others, mean fall"
        series[bought] = others[others > 0].mean(axis=1).fillna(0)
        series[sold] = others[others < 0].mean(axis=1).fillna(0)
        palette |= {bought: GREY, sold: GREY}
    if weights.sum(axis=1).min() < 1 - _LEAST_CASH:
        series["the fund's cash"] = -changes.sum(axis=1)
        palette["the fund's cash"] = INK
    title = f"Trades of {method}: changes in target weight, without those that undo drift"
    return Chart(title, "", "% of the fund", series, palette, "points")


def weights_over_time(results: Results, method: str) -> Chart:
    """The largest holdings by name, and the others as one band."""
    weights = first_seed(results.weights, method)
    largest = weights.groupby("asset")["weight"].sum().nlargest(len(_ASSET_COLOURS)).index
    total = weights.groupby("date")["weight"].sum()
    named = weights[weights["asset"].isin(largest)].pivot(index="date", columns="asset", values="weight")
    named = named.reindex(total.index).fillna(0)
    series = {asset: 100 * named[asset] for asset in largest}
    palette = dict(zip(largest, _ASSET_COLOURS, strict=False))
    others = weights["asset"].nunique() - len(largest)
    if others:
        band = f"{others} others"
        series[band] = 100 * (total - named.sum(axis=1))
        palette[band] = GREY
    end = first_seed(results.daily, method)["date"].max()  # the last decision holds until then
    series = {name: pd.concat([each, pd.Series({end: each.iloc[-1]})]) for name, each in series.items()}
    return Chart(f"Target weights of {method}", "", "% of the fund", series, palette, "stack")


def learning_curves(results: Results) -> dict[str, Chart]:
    """For each learner and curve, the mean over windows and seeds, between their least and greatest."""
    charts = {}
    for method in results.methods:
        if method in agents(results):  # they have a section of their own
            continue
        curves = results.curves[results.curves["method"] == method].dropna(axis=1, how="all")
        names = [name for name in curves if name not in ("method", "window", "seed", "step")]
        for name in sorted(names, key=lambda name: name != "validation"):  # validation first
            charts[f"{method}: {name}"] = _learning_curve(curves, name, method, method_colours(results)[method])
    return charts


def _learning_curve(curves: pd.DataFrame, name: str, method: str, colour: str) -> Chart:
    steps = curves["step"] if "step" in curves else curves.groupby(["window", "seed"]).cumcount()
    by_step = curves[name].groupby(steps)
    series = {"greatest": by_step.max(), "mean": by_step.mean(), "least": by_step.min()}
    title = f"{method}, over the windows still training"
    unit = "validation score / the anchor's" if name == "validation" else name
    palette = dict.fromkeys(series, colour)
    return Chart(title, "training steps", unit, series, palette, "points", dashed=("greatest", "least"))


def first_seed(frame: pd.DataFrame, method: str) -> pd.DataFrame:
    own = frame[frame["method"] == method]
    return own[own["seed"] == own["seed"].min()]
