"""A scenario from its paths to its tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch

from indextrack.arrays import Floats
from indextrack.outperform import paths as sampling
from indextrack.outperform.closed_forms import STRATEGIES, ClosedForms
from indextrack.outperform.control import Allocator
from indextrack.outperform.paths import History, Paths
from indextrack.outperform.scenario import Scenario
from indextrack.outperform.training import Control, Trainer, final_wealth

PERCENTILES = (20, 50, 80)
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    table: pd.DataFrame
    """outperformance.csv: a row per sample and strategy."""
    distributions: pd.DataFrame
    """Quantiles of final wealth, and of its ratio to the benchmark's."""
    historical: pd.DataFrame
    allocations: pd.DataFrame
    """Percentiles of each weight on each date, on the training paths."""
    map: pd.DataFrame
    """The weights by time and lead, with the benchmark at its median."""
    policies: dict[str, Allocator]
    losses: dict[str, list[float]]
    notes: list[str]

    def __repr__(self) -> str:
        shown = self.table.loc[:, :"underperform"].assign(underperform=self.table["underperform"].map("{:.2%}".format))
        return "\n".join([shown.to_string(index=False, float_format="{:.1f}".format), *self.notes])


def run(scenario: Scenario, control: Control, returns: pd.DataFrame | None, seed: int) -> Outcome:
    """`returns` are those that `scenario.returns` names; without them, paths come from the model."""
    drawing, testing, closed, *training = np.random.default_rng(seed).spawn(5)
    history = None if returns is None else History(scenario, returns)
    samples = {
        "train": history.resampled("train", scenario.train, drawing)
        if history
        else sampling.simulated(scenario, drawing)
    }
    if history and scenario.test:
        samples["test"] = history.resampled("test", scenario.test, testing)

    trainers = {
        name: Trainer(scenario, control, name, samples["train"], rng)
        for name, rng in zip(STRATEGIES, training, strict=True)
    }
    for trainer in trainers.values():
        trainer.fit()
    policies: dict[str, Allocator] = {name: trainer.allocator for name, trainer in trainers.items()}
    parameters: dict[str, float] = {name: trainer.parameter for name, trainer in trainers.items()}
    finals = {
        (sample, name): (wealth, paths.benchmark[-1].astype(float))
        for sample, paths in samples.items()
        for name, wealth in _final(policies, scenario, paths).items()
    }
    notes = [f"Target mean {trainers['ir'].target:.2f}: γ = {parameters['ir']:.4g}, β = {parameters['qd']:.4g}."]
    if not history and (forms := _closed_forms(scenario, notes)):
        target = scenario.target(forms.benchmark_mean)
        simulated = forms.simulate(target, scenario.paths, scenario.closed_form_steps, closed)
        finals |= {("train", f"{name}_closed_form"): (each, simulated["benchmark"]) for name, each in simulated.items()}
        parameters |= {f"{name}_closed_form": forms.parameter(name, target) for name in STRATEGIES}

    rows = [
        {"sample": s, "strategy": n, **statistics(*pair), "parameter": parameters.get(n)}
        for (s, n), pair in finals.items()
    ]
    return Outcome(
        table=pd.DataFrame(rows),
        distributions=pd.concat([_quantiles(*key, *pair) for key, pair in finals.items()], ignore_index=True),
        historical=_historical(policies, scenario, history) if history else pd.DataFrame(),
        allocations=pd.concat([_allocations(*each, scenario, samples["train"]) for each in policies.items()]),
        map=pd.concat([_map(*each, scenario, samples["train"]) for each in policies.items()]),
        policies=policies,
        losses={name: trainer.losses for name, trainer in trainers.items()},
        notes=notes,
    )


def statistics(wealth: Floats, benchmark: Floats) -> dict[str, float]:
    """Of wealth, and of its ratio to the benchmark's where that has not run out (Table 6.5)."""

    def of(values: Floats) -> dict[str, float]:
        p5, median, p95 = np.percentile(values, [5, 50, 95])
        return {"mean": values.mean(), "median": median, "p5": p5, "p95": p95, "cexp5": values[values <= p5].mean()}

    lead = wealth - benchmark
    ratios = {f"ratio_{name}": value for name, value in of(_ratios(wealth, benchmark)).items()}
    information_ratio = lead.mean() / lead.std() if lead.any() else np.nan
    return of(wealth) | {"underperform": float((lead < 0).mean()), **ratios, "information_ratio": information_ratio}


def _ratios(wealth: Floats, benchmark: Floats) -> Floats:
    return wealth[benchmark > 0] / benchmark[benchmark > 0]


def _final(policies: dict[str, Allocator], scenario: Scenario, paths: Paths) -> dict[str, Floats]:
    own = {name: final_wealth(policy, scenario, paths) for name, policy in policies.items()}
    return {"benchmark": paths.benchmark[-1].astype(float), **own}


def _closed_forms(scenario: Scenario, notes: list[str]) -> ClosedForms | None:
    model = scenario.model
    if isinstance(scenario.contribution, tuple) or set(scenario.assets) != set(model.assets):
        notes.append("The closed forms are left out: they need one rate of contribution, and all the model's assets.")
        return None
    notes.append(
        "The closed forms trade continuously, without costs or constraints, against a benchmark that does too."
    )
    weights = scenario.columns(model.assets, "scenario.model")[1]
    return ClosedForms(model, weights[1:], scenario.years, scenario.wealth, scenario.contribution)


def _quantiles(sample: str, strategy: str, wealth: Floats, benchmark: Floats) -> pd.DataFrame:
    levels = np.arange(1, 200) / 200
    found = {"wealth": np.quantile(wealth, levels), "ratio": np.quantile(_ratios(wealth, benchmark), levels)}
    return pd.DataFrame({"sample": sample, "strategy": strategy, "probability": levels, **found})


def _historical(policies: dict[str, Allocator], scenario: Scenario, history: History) -> pd.DataFrame:
    starts, paths = history.actual()
    ends = starts + pd.Timedelta(days=365 * scenario.years)
    overlaps = (starts <= pd.Timestamp(scenario.train.end)) & (ends > pd.Timestamp(scenario.train.start))
    return pd.DataFrame(
        {"start": starts.strftime("%Y-%m"), **_final(policies, scenario, paths), "overlaps_training": overlaps}
    )


def _allocations(strategy: str, policy: Allocator, scenario: Scenario, paths: Paths) -> pd.DataFrame:
    seen: list[Any] = []
    with torch.no_grad():
        policy.run(
            scenario, torch.from_numpy(paths.growth[:, :_SAMPLE]), torch.from_numpy(paths.benchmark[:, :_SAMPLE]), seen
        )
    levels = np.percentile(torch.stack(seen).numpy(), PERCENTILES, axis=1).reshape(len(PERCENTILES), -1)
    index = pd.MultiIndex.from_product([[strategy], scenario.times, policy.assets], names=["strategy", "time", "asset"])
    return pd.DataFrame(levels.T, index, [f"p{level}" for level in PERCENTILES]).reset_index()


def _map(strategy: str, policy: Allocator, scenario: Scenario, paths: Paths) -> pd.DataFrame:
    rows = [
        (strategy, time, lead, asset, weight)
        for time, benchmark in zip(scenario.times, np.median(paths.benchmark[:-1, :_SAMPLE], axis=1), strict=True)
        for lead in np.linspace(-1, 2, 31) * policy.scales[2]
        for asset, weight in policy.weights(time, max(benchmark + lead, 0), benchmark).items()
    ]
    return pd.DataFrame(rows, columns=["strategy", "time", "lead", "asset", "weight"])
