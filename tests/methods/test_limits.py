from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from indextrack.errors import UserError
from indextrack.fund.limits import Limits
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.methods.convex import qp, tracking
from indextrack.methods.convex.feasible import FeasibleSet, check_room
from indextrack.study import stages

from cases import backtest, every_method, feasible_set, first_window, hold, market, method, named, study, synthetic

SECTORS = np.array(list("xxxxyyyyzzzz"))
NONE = {"max_assets": None, "max_weight": None, "min_weight": None, "max_group": None, "max_invested": None}


def random_limits(rng, meets):
    drawn = {
        "max_assets": int(rng.integers(1, 9)),
        "max_weight": [rng.uniform(0.1, 0.6), {"default": 0.4, "S01": 0.05}][rng.integers(2)],
        "min_weight": rng.uniform(0.01, 0.1),
        "max_group": [rng.uniform(0.3, 0.6), {"x": 0.1}][rng.integers(2)],
        "max_invested": rng.uniform(0.5, 1),
        "exclude": ("S02", "S07"),
    }
    return Limits(**NONE | {"exclude": ()} | {name: drawn[name] for name in meets if rng.random() < 0.7})


def assert_within(limits, weights, halted, assets):
    """Written apart from the product's own check. A halted holding counts, but cannot be helped."""
    free = dict(zip(assets, weights * ~halted, strict=True))
    held = {asset: weight for asset, weight in free.items() if weight > 0}
    caps = limits.max_weight if isinstance(limits.max_weight, dict) else {"default": limits.max_weight or 1}
    for asset, weight in held.items():
        assert (limits.min_weight or 0) - 1e-9 <= weight <= caps.get(asset, caps["default"]) + 1e-9
        assert asset not in limits.exclude
    for sector in "xyz":
        cap = limits.max_group.get(sector) if isinstance(limits.max_group, dict) else limits.max_group
        assert sum(w for asset, w in held.items() if SECTORS[int(asset[1:]) - 1] == sector) <= (cap or 1) + 1e-9
    assert not held or np.count_nonzero(weights) <= (limits.max_assets or 12)
    assert not held or weights.sum() <= (limits.max_invested or 1) + 1e-9


@pytest.mark.parametrize("name", [name for name in every_method() if name != "ppo_paper"])
def test_no_method_breaks_a_limit_that_it_accepts(name):
    key, *own = named(name)
    chosen, prices = study("data.assets=12", "windows.universe=members", *own), synthetic("data.assets=12")
    prices.adjusted[580:587, 0] = prices.adjusted[600:, 4] = np.nan  # a halt on a day of decision, and a leaver
    view, window, history = first_window(chosen, replace(prices, sectors=SECTORS))
    method, rng, tested = chosen.method(key), np.random.default_rng(0), 0
    while tested < {"ppo": 4, "a2c": 2, "sac": 2, "direct": 4, "adp": 4, "skfolio": 2}.get(key, 15):
        terms = replace(chosen.mandate, limits=random_limits(rng, getattr(method, "meets", ())))
        try:
            check_room(history, terms.limits)
        except UserError:
            continue
        tested += 1
        result = simulate(method.fit(history, terms, rng), view, window, terms)
        for day, weights in zip(result.days, result.weights, strict=True):
            assert_within(terms.limits, weights, result.market.status[day] == 1, view.assets)
        assert name == "adp" or result.weights[0].sum() == pytest.approx(terms.limits.max_invested or 1)


@pytest.mark.parametrize("seed", range(10))
def test_projection_with_groups_agrees_with_a_general_solver(seed):
    limits = Limits(**NONE | {"max_weight": 0.2, "max_group": {"x": 0.15, "y": 0.3}}, exclude=())
    allowed = FeasibleSet.of(replace(synthetic("data.assets=12"), sectors=SECTORS), np.zeros(12), limits)
    point, (rows, bounds) = np.random.default_rng(seed).normal(0, 0.2, 12), allowed.rows()
    expected = qp.solve(np.eye(12), -point, np.vstack([np.ones(12), rows]), np.append(1, bounds), equalities=1)
    assert allowed.project(point) == pytest.approx(expected, abs=1e-6)


def test_cash_and_the_penalty_enter_the_risk_as_defined():
    rng = np.random.default_rng(0)
    returns, index, held, shares = rng.normal(size=(50, 4)), rng.normal(size=50), *rng.dirichlet(np.ones(4), 2)
    allowed, active = replace(feasible_set(4), budget=0.7), np.column_stack([returns - index[:, None], -index])
    risk = tracking.with_penalty(tracking.risk_of(active.T @ active, allowed), allowed, held, 3.0)
    expected = np.sum((returns @ (0.7 * shares) - index) ** 2) + 3 * np.sum((0.7 * shares - held) ** 2)
    assert shares @ risk @ shares == pytest.approx(expected)


def test_both_searches_come_close_to_the_best_subset():
    close, smc, everything = {"rolling": 0, "smc": 0}, method("smc", "method.smc.particles=1000"), np.ones(12)
    for seed in range(50):
        rng = np.random.default_rng(seed)
        returns = rng.normal(size=(60, 3)) @ rng.normal(0.5, 0.5, (3, 12)) + rng.normal(size=(60, 12))
        index = returns @ rng.dirichlet(everything) + rng.normal(0, 0.1, 60)
        risk = (returns - index[:, None]).T @ (returns - index[:, None])
        best = min(  # the optimum has positive weights on some subset, where it is the unconstrained one
            1 / weights.sum()
            for size in range(1, 5)
            for subset in combinations(range(12), size)
            if (weights := np.linalg.solve(risk[np.ix_(subset, subset)], np.ones(size))).min() > 0
        )
        shares = tracking.minimise(risk, feasible_set(12, names=4), np.zeros(12))
        chosen = smc.sample(risk, everything, smc.chances(returns, index), 4, rng)[0]
        for name, found in {
            "rolling": shares @ risk @ shares,
            "smc": qp.least_risks(risk, everything, chosen[None]),
        }.items():
            assert found >= best * (1 - 1e-9)
            close[name] += bool(found <= 1.01 * best)
    print(close)
    assert min(close.values()) >= 45


@pytest.mark.parametrize("name", ["mm", "rolling"])
def test_the_names_allowed_are_the_members(name):
    result = backtest(name, "data.assets=30", "data.members=5", "data.weighting=equal", "limits.max_assets=5")
    assert np.flatnonzero(result.weights[0]).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("setting", ["turnover_penalty=0.5", "band=0.1"])
def test_a_penalty_or_a_band_keeps_names_from_churning(setting):
    sparse = "data.assets=40", "limits.max_assets=8", "fund.rebalance_days=null", "method.rolling.half_life=63"
    free, held = (measure(backtest("rolling", *sparse, *more)) for more in ([], [f"method.rolling.{setting}"]))
    assert held["retention"] > free["retention"]
    assert held["turnover"] < 0.6 * free["turnover"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("limits.max_assets=5 limits.max_weight=0.1", "max_assets=5 with limits.max_weight=0.1 can invest only 50%"),
        ("limits.min_weight=0.3 limits.max_weight=0.32", "max_weight=0.32 with limits.min_weight=0.3 can invest only"),
        ("limits.min_weight=0.3 limits.max_weight=0.2", "min_weight=0.3 is above limits.max_weight=0.2"),
        ("limits.max_weight=0.1", "with the 8 stocks of 2003-01-01"),
        (
            "limits.max_assets=3 methods=[equal]",
            r"equal cannot meet limits.max_assets.*\[mm,rolling,adaptive,smc,adp,ppo,a2c,sac,direct",
        ),
        ("limits.exclude=[S77]", "names S77"),
        ("limits.max_group=0.5", "give data.sectors"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(overrides, message):
    with pytest.raises(UserError, match=message):
        stages.run(study("methods=[rolling]", *overrides.split()))


def test_the_simulator_catches_a_policy_that_breaks_a_limit():
    with pytest.raises(UserError, match=r"Scripted broke limits.max_weight=0.5"):
        hold(market([[1, 1]] * 2), [[0.6, 0.4]], "limits.max_weight=0.5")
