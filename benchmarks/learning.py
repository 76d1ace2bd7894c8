"""What steering adds to adaptive: on the test years, and on 1999-2004 with one ingredient changed."""

import tempfile
from dataclasses import replace
from pathlib import Path

import defaults
import numpy as np
from scipy import stats

from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.methods import workspace
from indextrack.report.significance import windows_ahead
from indextrack.study import tasks
from indextrack.study.execution.local import one_thread

from datasets import parser, study, title
from harness import run_chosen

CASES = {
    "bundled": ("bundled",),
    "djia": ("djia",),
    "sp500": ("sp500",),
    "etf": ("etf",),
    "fund": ("sp500_fund", "preset=fund"),
    "account": ("djia", "preset=account"),
    "50 names": ("sp500", "limits.max_assets=50"),
}
USUAL_CASES = "djia", "fund", "account"
EARLY_CASES, EARLY_YEARS = ("bundled", "djia", "sp500", "account"), (1999, 2002)


def change(ours, anchor, one_account):
    """With Student's 95% interval over the windows, after the mean over seeds. Those of one account allow none."""
    if np.allclose(ours, anchor, rtol=1e-9):
        return "0"
    measured = f"{ours.mean() / anchor.mean() - 1:+.1%}"
    if one_account:
        return f"{measured} (no verdict; lower in {windows_ahead(ours, anchor)} of {len(ours)} years)"
    low, high = (end / anchor.mean() for end in stats.ttest_rel(ours, anchor).confidence_interval())
    return f"{measured} ({low:+.1%} to {high:+.1%})"


def beside_adaptive(results, learner):
    scores, kept = results.by_window("score"), results.table.loc[results.table["method"] == learner, "kept_anchor"]
    text = change(scores[learner], scores["adaptive"], results.config["fund"]["continuous"])
    if "score_if_sold" in results.summary:
        if_sold = results.summary.set_index("method")["score_if_sold"]
        text += f"; {if_sold[learner] / if_sold['adaptive'] - 1:+.1%} if sold"
    return {f"`{learner}`": text, f"`{learner}` passed": f"{1 - kept.mean():.0%}"}


def learners(options):
    """The change in score from adaptive's, over 3 seeds, and the share of fits that passed validation"""
    for case in options.cases or USUAL_CASES:
        market, *settings = CASES[case]
        settings += ["method.ppo.anchor=adaptive", "seeds=3", *options.overrides]
        results = study(options, market, case, "adaptive,ppo,direct", *settings)
        row = {"market": title(case), "`adaptive`'s score": f"{results.by_window('score')['adaptive'].mean():.1f}"}
        yield row | beside_adaptive(results, "ppo") | beside_adaptive(results, "direct")


def constant(options):
    """The same for one action for all states, found by direct with one seed"""
    for case in options.cases or USUAL_CASES:
        market, *settings = CASES[case]
        settings += ["method.direct.steering.state=false", *options.overrides]
        yield {"market": title(case)} | beside_adaptive(
            study(options, market, f"{case}-constant", "adaptive,direct", *settings), "direct"
        )


def _unvalidated(market, settings, year, scratch):
    """The score over three years of a policy that is used whatever its validation says, over its anchor's."""
    chosen = Study(compose([*settings, f"windows.start={year}-01-01", f"windows.end={year + 3}-01-03"]))
    whole = chosen.windows.over(market)[0]
    view, window, _ = chosen.windows.view(market, whole)
    history = replace(view.until(window.start), resamples=tasks.draw_resamples(chosen, market, whole)[0])
    with one_thread(), workspace.using(workspace.Workspace(scratch, str(year), str(hash(tuple(settings))))):
        policy = tasks.fit_policy(chosen, "direct", history, seed=0)
        ours, anchor = (measure(simulate(each, view, window, chosen.mandate)) for each in (policy, policy.anchor()))
    return ours["score"] / anchor["score"]


def ingredients(options):
    """direct on 1999-2004 without the check of validation: the change in score from adaptive's"""
    changes = {
        "the defaults": "",
        "no subsets": "steering.subsets=1",
        "no made-up indexes": "steering.made_up=0 episodes.resampled=0",
        "no resampling": "episodes.resampled=0",
        "no aged accounts": "steering.aged=false",
        "no state": "steering.state=false",
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name, changed in changes.items():
            row = {"with": name}
            own = [f"method.direct.{each}" for each in ("margin=-100", *changed.split())]
            for case in EARLY_CASES:
                market, *settings = defaults.cases(options.data)[case]
                settings += [*own, *options.overrides]
                ratios = [_unvalidated(market, settings, year, Path(scratch, case)) for year in EARLY_YEARS]
                row[case] = f"{np.mean(ratios) - 1:+.1%}"
            yield row


PARTS = [learners, constant, ingredients]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--case", dest="cases", action="append", choices=list(CASES))
    arguments.add_argument("--set", dest="overrides", action="append", default=[], help="an override for every study")
    run_chosen(arguments, PARTS)


if __name__ == "__main__":
    main()
