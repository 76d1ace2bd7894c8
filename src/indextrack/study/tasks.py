"""The work for one method, window and seed. Tasks take and return plain data, so that they can run anywhere."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.config.build import locate
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.fund.fractional.engine import FractionalEngine
from indextrack.fund.handover import Handover
from indextrack.fund.mandate import Mandate
from indextrack.fund.metrics import measure
from indextrack.fund.orders import Portfolio
from indextrack.fund.policy import Policy
from indextrack.fund.shares.engine import ShareEngine
from indextrack.fund.simulator import Backtest, simulate
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.methods import workspace
from indextrack.methods.agent.policy import AgentPolicy
from indextrack.methods.method import Restorable
from indextrack.report.gap import DAYS_A_YEAR
from indextrack.study import outcomes
from indextrack.study.advice.owner import Fit, Owner
from indextrack.study.storage.records import StoredBacktest, StoredPolicy, StoredStart, TaskId


@dataclass(frozen=True)
class Task:
    """All that a worker needs, besides the market, to fit or to test one method in one window with one seed."""

    config: Config
    id: TaskId
    kind: type[StoredPolicy | StoredBacktest]
    """What the task gives."""
    resamples: Ints | None
    flows: Floats
    """The subscriptions of each test day."""
    policy: StoredPolicy | None
    """What `train` gave, for `evaluate`."""
    handovers: dict[str, Handover]
    """What the last window's backtest left, in a continuous fund."""
    opening: Portfolio | None = None
    """The account on the first test day, if it does not start in cash."""

    @property
    def trains_a_network(self) -> bool:
        return self.policy is None and is_learner(self.config, self.id.method)


def is_learner(config: Config, method: str) -> bool:
    """Whether the method's class declares that it trains a network."""
    return getattr(locate(config["method"][method]["_target_"], f"method.{method}"), "trains_a_network", False)


def is_a_taxed_account(mandate: Mandate) -> bool:
    """Whether one account pays tax through all the windows, beside an index fund that does too."""
    return mandate.tax.is_levied and mandate.counts_shares and mandate.fund.continuous


def uses_resamples(config: Config, method: str) -> bool:
    """Whether the method may read bootstrap paths: our learners do, and a user's method may."""
    return is_learner(config, method) or not config["method"][method]["_target_"].startswith("indextrack.")


def draw_resamples(study: Study, market: Market, window: Window) -> tuple[Ints, float]:
    """Bootstrap paths through the window's training days, and their mean block length."""
    settings = study.settings.resample
    history = market.take(slice(window.first, window.start + 1))
    return settings.draw(history, np.random.default_rng([settings.seed, window.name]))


def fit_policy(study: Study, method: str, history: Market, seed: int) -> Policy:
    day = int(history.dates[-1].astype("datetime64[D]").astype(np.int64))
    return study.method(method).fit(history, study.mandate, np.random.default_rng([seed, day % 2**32]))


def restore_or_fit(study: Study, past: Market, saved: StoredPolicy | None) -> Policy:
    """The policy of a study's only method."""
    method = study.method(study.methods[0])
    if saved and saved.state is not None and isinstance(method, Restorable):
        return method.restore(saved.state, study.mandate)
    return fit_policy(study, study.methods[0], past, study.settings.seed)


def todays_policy(study: Study, saved: StoredPolicy | None, market: Market, past: Market) -> Policy:
    """The policy that makes the orders for the market's last day, of which it sees `past`."""
    if uses_resamples(study.config, study.methods[0]) and not (saved and saved.state is not None):
        past = replace(past, resamples=draw_resamples(study, market, study.windows.today(market))[0])
    return restore_or_fit(study, past, saved)


def perform(market: Market, task: Task, scratch: Path) -> StoredPolicy | StoredBacktest:
    if task.kind is StoredStart:
        return follow_start(market, task)
    return (train if task.kind is StoredPolicy else evaluate)(market, task, scratch)


def train(market: Market, task: Task, scratch: Path) -> StoredPolicy:
    study = Study(task.config)
    view, window, _ = study.windows.view(market, task.id.window)
    state, curves = None, {}
    if isinstance(study.method(task.id.method), Restorable):
        policy = _fit(study, task, view.until(window.start), scratch)
        state, curves = policy.state(), _curves(policy)
    return StoredPolicy(
        fingerprint=task.id.fingerprint,
        method=task.id.method,
        settings=task.config["method"][task.id.method],
        seed=task.id.seed,
        trained_until=str(view.dates[window.start]),
        state=state,
        curves=curves,
    )


def evaluate(market: Market, task: Task, scratch: Path) -> StoredBacktest:
    study = Study(task.config)
    inherited = {asset for handover in task.handovers.values() for asset in handover.assets}
    if study.mandate.counts_shares:
        inherited |= _children(market, task.id.window)
    view, window, _ = study.windows.view(market, task.id.window, inherited=inherited)
    method = study.method(task.id.method)
    if task.policy and task.policy.state is not None and isinstance(method, Restorable):
        policy = method.restore(task.policy.state, study.mandate)
        curves = task.policy.curves or _curves(policy)
    else:
        policy = _fit(study, task, view.until(window.start), scratch)
        curves = _curves(policy)

    def walk(own: Policy, handover: Handover | None, today: Fit) -> Backtest:
        sees_lots = study.mandate.tax.needs_lots and getattr(own, "sees_lots", False)
        if study.mandate.fund.whole_shares or sees_lots or task.opening:
            return _following_orders(study, market, task, own, handover, today)
        engine = ShareEngine.open if study.mandate.counts_shares else FractionalEngine.open
        return simulate(own, view, window, study.mandate, handover, task.flows, engine)

    today = _policy_by_day(task, policy, view.until(window.start).assets)
    backtest = walk(policy, task.handovers.get("policy"), today)
    metrics, handovers = measure(backtest), {"policy": backtest.handover}
    daily = outcomes.daily(backtest)
    if anchor := policy.anchor():
        account = task.handovers.get("anchor") or task.handovers.get("policy")
        of_anchor = walk(anchor, account, lambda *day: today(*day).anchor() or anchor)
        figures = measure(of_anchor)
        metrics |= {"anchor_error": figures["error"], "anchor_score": figures["score"]}
        anchors_days = outcomes.daily(of_anchor)
        daily |= {"anchor_return": anchors_days["fund_return"], "anchor_paid": anchors_days["paid"]}
        handovers["anchor"] = of_anchor.handover
    test = backtest.market
    return StoredBacktest(
        fingerprint=task.id.backtest_fingerprint,
        key={"method": task.id.method, "window": task.id.window.name, "seed": task.id.seed},
        metrics=metrics,
        notes=[*policy.notes, *outcomes.dated_notes(backtest), *outcomes.about_write_offs(backtest)],
        curves=curves,
        assets=list(test.assets),
        decided=test.dates[backtest.days],
        weights=backtest.weights,
        daily=daily,
        active=outcomes.active(backtest),
        actions=outcomes.actions(backtest),
        handovers=handovers if study.mandate.fund.continuous else {},
        responses=dict(policy.responses) if isinstance(policy, AgentPolicy) else {},
        statement=backtest.statement.tables if backtest.statement else {},
        luck=backtest.statement.luck if backtest.statement and is_a_taxed_account(study.mandate) else {},
    )


def follow_start(market: Market, task: Task) -> StoredStart:
    """Walk a side account from its window to the last. It follows its rule directly, since `orders` takes longer."""
    study, first = Study(task.config), task.id.window
    mandate, engine = study.mandate, partial(ShareEngine.open, sees_lots=True)
    handover: Handover | None = None
    alphas, gaps, rows = {"tax_alpha": 0.0, "tax_alpha_if_sold": 0.0}, np.zeros(0), []
    for each in (each for each in study.windows.over(market) if each.start >= first.start):
        inherited = _children(market, each) | set(handover.assets if handover else ())
        view, window, _ = study.windows.view(market, each, inherited=inherited)
        policy = fit_policy(study, task.id.method, view.until(window.start), task.id.seed)
        backtest = simulate(policy, view, window, mandate, handover, None, engine)
        handover, stated = backtest.handover, backtest.statement
        assert stated
        alphas = {name: total + stated.figures[name] for name, total in alphas.items()}
        gaps = np.append(gaps, backtest.journal.growth - 1 - backtest.market.index_returns)
        years = (market.dates[each.end] - market.dates[first.start]) / np.timedelta64(1, "D") / DAYS_A_YEAR
        taxed = stated.tables["tax_years"]
        rows.append(
            {
                "start": first.name,
                "outside_gains": mandate.tax.outside_gains,
                "window": each.name,
                "years": years,
                "net_losses": -(taxed["short"] + taxed["long"]).sum() / mandate.fund.wealth,
                "washed": taxed["disallowed"].sum() / mandate.fund.wealth,
                "tracking_error": np.std(gaps, ddof=min(len(gaps) - 1, 1)) * np.sqrt(market.periods_per_year),
                **{name: stated.luck[name] / years for name in ("luck", "tax_on_luck")},
                **{name: total / years for name, total in alphas.items()},
                **{name: stated.figures[name] for name in ("wealth", "index_fund", "index_fund_if_sold")},
                "wealth_if_sold": backtest.wealth_if_sold,
            }
        )
    return StoredStart.of(task.id.backtest_fingerprint, rows)


def _children(market: Market, window: Window) -> set[str]:
    """The stocks that a spin-off or a merger in the window may give to an account, whatever its universe."""
    actions = market.take(slice(window.start + 1, window.end + 1)).entitlements
    return set() if actions is None else {market.assets[column] for column in actions.children if column >= 0}


def _following_orders(
    study: Study, market: Market, task: Task, policy: Policy, handover: Handover | None, today: Fit
) -> Backtest:
    """The backtest of an owner who runs `orders` on each day of decision, and makes them."""
    alone, window = Study(task.config | {"methods": [task.id.method], "seed": task.id.seed}), task.id.window
    lots = study.lots(market) if study.mandate.fund.whole_shares else None
    engine = partial(ShareEngine.open, lots=lots, sees_lots=True, opening=task.opening)
    traded, owner = study.windows.as_traded(market, window), Owner(alone, market, today)
    return simulate(policy, traded, window, study.mandate, handover, task.flows, engine, owner)


def _policy_by_day(task: Task, fitted: Policy, assets: tuple[str, ...]) -> Fit:
    """Each day's policy is that of `orders` with the window's stored one.

    A user's own that cannot be restored may be slow to fit, or count its decisions. It stays for as long as the stocks
    keep their columns.
    """
    is_ours = task.config["method"][task.id.method]["_target_"].startswith("indextrack.")
    stays = not is_ours and not (task.policy and task.policy.state is not None)

    def today(study: Study, market: Market, past: Market) -> Policy:
        nonlocal fitted, assets
        if not stays or past.assets[: len(assets)] != assets:
            fitted = todays_policy(study, task.policy, market, past)
        assets = past.assets
        return fitted

    return today


def _fit(study: Study, task: Task, history: Market, scratch: Path) -> Policy:
    if task.resamples is not None:
        history = replace(history, resamples=task.resamples.astype(np.int32))
    with _in_workspace(task.id, scratch):
        return fit_policy(study, task.id.method, history, task.id.seed)


def _curves(policy: Policy) -> dict[str, list[float]]:
    return {name: list(points) for name, points in policy.curves.items()}


@contextmanager
def _in_workspace(task_id: TaskId, scratch: Path) -> Iterator[None]:
    space = workspace.Workspace(scratch, task_id.scope, task_id.fingerprint)
    with workspace.using(space):
        yield
    space.checkpoint.unlink(missing_ok=True)
