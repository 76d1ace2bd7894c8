"""The stock-by-stock agents: how far each learned, and what it responds to."""

from dataclasses import replace

from indextrack.fund.mandate import Objective
from indextrack.methods.agent.observation import MEANINGS
from indextrack.report.blocks import Block, Chart, Choice, Table, method_colours
from indextrack.report.figures import A_YEAR, measure
from indextrack.report.results import Results

_LEVELS = ("equal", "mm", "adaptive")


def agents(results: Results) -> list[str]:
    """The ranked methods that are stock-by-stock agents."""
    return [method for method in results.methods if method in set(results.responses["method"])]


def what_they_learned(results: Results) -> list[Block]:
    if not agents(results):
        return []
    return [
        Choice("Agent", {method: learning_curve(results, method) for method in agents(results)}),
        "The curve measures the agent's own weights, without costs or limits, on the last days before each test "
        "window, which training does not see. It is the mean over windows and seeds. The untrained network holds "
        "shares that were bought in equal weights three years before. The levels are those of equal weights, of mm, "
        "and of adaptive's estimate on the same days; adaptive was tuned on them. Published weights that begin later "
        "are carried back, which flatters it and the agent.",
        _responses(results),
        "A response is the change in a stock's action on those days when one feature alone is a standard deviation "
        "higher, averaged over stocks, windows and seeds. A positive one buys. Related features share their part.",
    ]


def learning_curve(results: Results, method: str) -> Chart:
    """An agent's mean curve over the windows and seeds, beside the levels of three other methods."""
    curves = results.curves[results.curves["method"] == method]
    # Windows differ in their numbers of stocks, and so of steps.
    means = curves.groupby(curves.groupby(["window", "seed"]).cumcount()).mean(numeric_only=True).set_index("step")
    levels = {f"level of {name}": means[f"error_of_{name}"] for name in _LEVELS}
    palette = method_colours([*results.config["methods"], *_LEVELS])
    on_returns = replace(Objective(**results.config["objective"]), gap="return", cash_price=0.0)
    return Chart(
        f"Learning curve of {method}: the {measure(on_returns)} in returns on held-out past days",
        "training steps",
        A_YEAR,
        {method: means["error"], **levels},
        palette | {f"level of {name}": palette[name] for name in _LEVELS},
        "points",
        dashed=list(levels),
    )


def _responses(results: Results) -> Table:
    means = results.responses.pivot_table("response", "feature", "method")[agents(results)]
    means = means.loc[means.abs().max(axis=1).sort_values(ascending=False).index]
    means = means[means.abs().max(axis=1) >= 0.005]
    cells = means.map("{:+.2f}".format).assign(meaning=[MEANINGS.get(name, "") for name in means.index])
    return Table("responses", cells.reset_index(), prose=["meaning"])
