"""A scenario from its paths to its tables."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import torch

from indextrack.arrays import Floats
from indextrack.outperform import paths as sampling
from indextrack.outperform.closed_forms import STRATEGIES, ClosedForms, Simulation
from indextrack.outperform.control import Allocator
from indextrack.outperform.paths import History, Paths
from indextrack.outperform.scenario import Scenario
from indextrack.outperform.training import Control, Trainer, final_wealth, fit_both, share_behind

PERCENTILES = (20, 50, 80)
_SAMPLE = 20_000  # paths that the allocations and the map are taken from
_BINS = 100
_TAIL = 0.002  # of the paths, left off either end of a density: a few far ones would squeeze the rest


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What an outperformance study found. Its `repr` is a table of final wealth, and the notes.

    A sample is "train" or "test". A strategy is "benchmark", "ir" (information ratio) or "qd" (quadratic
    deviation); where the closed forms apply, each appears again with "_closed_form" after its name.

    Attributes:
        table: outperformance.csv, with a row per sample and strategy: statistics of final wealth and of its ratio
            to the benchmark's, the chance of ending behind, the information ratio, and the γ or β used.
        distributions: Quantiles of final wealth, and of its ratio to the benchmark's.
        historical: Final wealth on the actual returns from the start of every fifth year. Empty if the paths come
            from the model.
        allocations: Percentiles of each weight on each date, on the training paths.
        map: The weights by time and lead, with the benchmark at its median.
        policies: The trained network of "ir" and of "qd".
        losses: Their loss at each training step.
        notes: The target, and remarks on the closed forms.
        densities: Histograms of final wealth and of the ratio, scaled to densities.
        underperformance: The share of paths behind the benchmark over time.
        closed_form_allocations: Percentiles of the closed forms' weight in each risky asset over time. Empty where
            the closed forms do not apply.
        insolvency: The share of paths on which a closed form's wealth is zero or less, over time. Empty likewise.
    """

    table: pd.DataFrame
    distributions: pd.DataFrame
    historical: pd.DataFrame
    allocations: pd.DataFrame
    map: pd.DataFrame
    policies: dict[str, Allocator]
    losses: dict[str, list[float]]
    notes: list[str]
    densities: pd.DataFrame
    underperformance: pd.DataFrame
    closed_form_allocations: pd.DataFrame = field(default_factory=pd.DataFrame)
    insolvency: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        percentages = self.table["underperform"].map("{:.2%}".format)
        shown = self.table.loc[:, :"underperform"].assign(underperform=percentages)
        return "\n".join([shown.to_string(index=False, float_format="{:.1f}".format), *self.notes])


@dataclass(frozen=True)
class _FinalWealth:
    """Of one strategy and of its benchmark, on each path of one sample."""

    sample: str
    strategy: str
    wealth: Floats
    benchmark: Floats


def run(
    scenario: Scenario, control: Control, returns: pd.DataFrame | None, seed: int, helper: Executor | None = None
) -> Outcome:
    """`returns` are those that `scenario.returns` names; without them, paths come from the model."""
    train_rng, test_rng, closed_form_rng, *trainer_rngs = np.random.default_rng(seed).spawn(5)
    history = None if returns is None else History(scenario, returns)
    samples = _samples(scenario, history, train_rng, test_rng)
    train = samples["train"]

    first, second = (
        Trainer(scenario, control, name, train, rng) for name, rng in zip(STRATEGIES, trainer_rngs, strict=True)
    )
    trainers = {trainer.strategy: trainer for trainer in fit_both(first, second, helper)}
    policies: dict[str, Allocator] = {name: trainer.allocator for name, trainer in trainers.items()}
    parameters: dict[str, float] = {name: trainer.parameter for name, trainer in trainers.items()}
    notes = [f"Target mean {trainers['ir'].target:.2f}: γ = {parameters['ir']:.4g}, β = {parameters['qd']:.4g}."]

    finals = []
    behind = []
    times = np.append(scenario.times, scenario.years)
    for sample, paths in samples.items():
        wealths = _final_wealths(policies, scenario, paths)
        for name, wealth in wealths.items():
            finals.append(_FinalWealth(sample, name, wealth, wealths["benchmark"]))
        for name, policy in policies.items():
            behind.append(_behind(sample, name, times, share_behind(policy, scenario, paths)))

    simulation = None
    forms = _closed_forms(scenario, notes) if history is None else None
    if forms is not None:
        target = scenario.target(forms.benchmark_mean)
        simulation = forms.simulate(target, scenario.paths, scenario.closed_form_steps, closed_form_rng)
        wealths = simulation.final
        for name, wealth in wealths.items():
            finals.append(_FinalWealth("train", f"{name}_closed_form", wealth, wealths["benchmark"]))
        for name, shares in simulation.behind.items():
            behind.append(_behind("train", f"{name}_closed_form", simulation.times, shares))
        parameters |= {f"{name}_closed_form": forms.parameter(name, target) for name in STRATEGIES}

    return Outcome(
        table=pd.DataFrame([_row(final, parameters.get(final.strategy)) for final in finals]),
        distributions=pd.concat([_quantiles(final) for final in finals], ignore_index=True),
        historical=pd.DataFrame() if history is None else _historical(policies, scenario, history),
        allocations=pd.concat([_allocations(name, policy, scenario, train) for name, policy in policies.items()]),
        map=pd.concat([_map(name, policy, scenario, train) for name, policy in policies.items()]),
        policies=policies,
        losses={name: trainer.losses for name, trainer in trainers.items()},
        notes=notes,
        densities=pd.concat([_densities(final) for final in finals], ignore_index=True),
        underperformance=pd.concat(behind, ignore_index=True),
        closed_form_allocations=_closed_form_allocations(simulation, scenario) if simulation else pd.DataFrame(),
        insolvency=_insolvency(simulation) if simulation else pd.DataFrame(),
    )


def statistics(wealth: Floats, benchmark: Floats) -> dict[str, float]:
    """The statistics of wealth, and of its ratio to the benchmark's where that has not run out (Table 6.5)."""
    lead = wealth - benchmark
    ratios = _describe(_ratios(wealth, benchmark))
    return {
        **_describe(wealth),
        "underperform": float((lead < 0).mean()),
        **{f"ratio_{name}": value for name, value in ratios.items()},
        "information_ratio": lead.mean() / lead.std() if lead.any() else np.nan,
    }


def density(values: Floats) -> tuple[Floats, Floats]:
    """The middles of equal bins, and the share of all the values in each per unit of width. Empty for a constant."""
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
    if np.isclose(low, high):
        return np.zeros(0), np.zeros(0)
    bins = min(_BINS, int(np.sqrt(len(values))))
    counts, edges = np.histogram(values, bins, (low, high))
    return (edges[:-1] + edges[1:]) / 2, counts / len(values) / np.diff(edges)


def _describe(values: Floats) -> dict[str, float]:
    p5, median, p95 = np.percentile(values, [5, 50, 95])
    return {"mean": values.mean(), "median": median, "p5": p5, "p95": p95, "cexp5": values[values <= p5].mean()}


def _ratios(wealth: Floats, benchmark: Floats) -> Floats:
    return wealth[benchmark > 0] / benchmark[benchmark > 0]


def _samples(
    scenario: Scenario, history: History | None, train_rng: np.random.Generator, test_rng: np.random.Generator
) -> dict[str, Paths]:
    if history is None:
        return {"train": sampling.simulated(scenario, train_rng)}
    samples = {"train": history.resampled("train", scenario.train, train_rng)}
    if scenario.test:
        samples["test"] = history.resampled("test", scenario.test, test_rng)
    return samples


def _final_wealths(policies: dict[str, Allocator], scenario: Scenario, paths: Paths) -> dict[str, Floats]:
    own = {name: final_wealth(policy, scenario, paths) for name, policy in policies.items()}
    return {"benchmark": paths.benchmark[-1].astype(float), **own}


def _closed_forms(scenario: Scenario, notes: list[str]) -> ClosedForms | None:
    """The closed forms, if they apply. Either way, `notes` gets a remark."""
    model = scenario.model
    if isinstance(scenario.contribution, tuple) or set(scenario.assets) != set(model.assets):
        notes.append("The closed forms are left out: they need one rate of contribution, and all the model's assets.")
        return None
    notes.append(
        "The closed forms trade continuously, without costs or constraints, against a benchmark that does too."
    )
    _, weights = scenario.columns(model.assets, "scenario.model")
    return ClosedForms(model, weights[1:], scenario.years, scenario.wealth, scenario.contribution)


def _row(final: _FinalWealth, parameter: float | None) -> dict[str, str | float | None]:
    figures = statistics(final.wealth, final.benchmark)
    return {"sample": final.sample, "strategy": final.strategy, **figures, "parameter": parameter}


def _quantiles(final: _FinalWealth) -> pd.DataFrame:
    levels = np.arange(1, 200) / 200
    columns = {
        "sample": final.sample,
        "strategy": final.strategy,
        "probability": levels,
        "wealth": np.quantile(final.wealth, levels),
        "ratio": np.quantile(_ratios(final.wealth, final.benchmark), levels),
    }
    return pd.DataFrame(columns)


def _densities(final: _FinalWealth) -> pd.DataFrame:
    frames = []
    for measure, values in (("wealth", final.wealth), ("ratio", _ratios(final.wealth, final.benchmark))):
        middles, heights = density(values)
        labels = {"sample": final.sample, "strategy": final.strategy, "measure": measure}
        frames.append(pd.DataFrame({**labels, "value": middles, "density": heights}))
    return pd.concat(frames)


def _behind(sample: str, strategy: str, times: Floats, shares: Floats) -> pd.DataFrame:
    return pd.DataFrame({"sample": sample, "strategy": strategy, "time": times, "underperform": shares})


def _historical(policies: dict[str, Allocator], scenario: Scenario, history: History) -> pd.DataFrame:
    starts, paths = history.actual()
    ends = starts + pd.Timedelta(days=365 * scenario.years)
    overlaps = (starts <= pd.Timestamp(scenario.train.end)) & (ends > pd.Timestamp(scenario.train.start))
    wealths = _final_wealths(policies, scenario, paths)
    return pd.DataFrame({"start": starts.strftime("%Y-%m"), **wealths, "overlaps_training": overlaps})


def _allocations(strategy: str, policy: Allocator, scenario: Scenario, paths: Paths) -> pd.DataFrame:
    growth = torch.from_numpy(paths.growth[:, :_SAMPLE])
    benchmark = torch.from_numpy(paths.benchmark[:, :_SAMPLE])
    weights: list[torch.Tensor] = []
    with torch.no_grad():
        policy.run(scenario, growth, benchmark, seen=weights)
    return _percentiles(strategy, scenario.times, policy.assets, torch.stack(weights).numpy().swapaxes(1, 2))


def _closed_form_allocations(simulation: Simulation, scenario: Scenario) -> pd.DataFrame:
    times, assets = simulation.times[:-1], list(scenario.model.risky)
    frames = [_percentiles(f"{name}_closed_form", times, assets, each) for name, each in simulation.weights.items()]
    return pd.concat(frames, ignore_index=True)


def _percentiles(strategy: str, times: Floats, assets: Sequence[str], weights: Floats) -> pd.DataFrame:
    """A row for each time and asset, from weights by time, asset and path."""
    levels = np.percentile(weights, PERCENTILES, axis=2).reshape(len(PERCENTILES), -1)
    index = pd.MultiIndex.from_product([[strategy], times, assets], names=["strategy", "time", "asset"])
    return pd.DataFrame(levels.T, index, [f"p{level}" for level in PERCENTILES]).reset_index()


def _insolvency(simulation: Simulation) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"strategy": f"{name}_closed_form", "time": simulation.times, "insolvent": shares})
        for name, shares in simulation.insolvent.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _map(strategy: str, policy: Allocator, scenario: Scenario, paths: Paths) -> pd.DataFrame:
    _, _, target_lead = policy.scales
    leads = np.linspace(-1, 2, 31) * target_lead
    medians = np.median(paths.benchmark[:-1, :_SAMPLE], axis=1)
    rows = []
    for time, benchmark in zip(scenario.times, medians, strict=True):
        for lead in leads:
            weights = policy.weights(time, max(benchmark + lead, 0), benchmark)
            rows += [(strategy, time, lead, asset, weight) for asset, weight in weights.items()]
    return pd.DataFrame(rows, columns=["strategy", "time", "lead", "asset", "weight"])
