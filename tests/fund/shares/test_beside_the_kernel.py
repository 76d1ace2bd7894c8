"""Under the kernel's own assumptions, the engine of shares gives the kernel's figures."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from indextrack import Decision, Policy
from indextrack.fund.fractional.engine import FractionalEngine
from indextrack.fund.shares.engine import ShareEngine
from indextrack.fund.simulator import simulate
from indextrack.market.windows import Window

from cases import study, synthetic

AS_THE_KERNEL = "tax.fees_in_gain=false", "tax.on_dividends=false", "fund.dividends=reinvested", "fund.continuous=true"
COSTS = "costs=ib_regulatory", "costs=market", "costs=proportional", "costs=none"
MORE_COSTS = "costs.per_rebalance=3", "costs.per_asset=0.5", "costs.purchase_fraction=0.002"
OTHERS = "fund.in_kind=true", "fund.cash_rate=0.03", "limits.max_weight=0.3", "limits.max_invested=0.95"
START, BORDER, END = 70, 200, 340


@dataclass
class Whimsical(Policy):
    """Random weights, which it sometimes holds, keeps in part, or leaves as they are."""

    rng: np.random.Generator
    limits: object
    every: int = 9

    def decide(self, past, account):
        choice, held, drawn = self.rng.random(), account.weights, self.rng.dirichlet(np.ones(len(past.assets) + 1))
        keep = (held > 0) & (past.halted | past.tradable & (self.rng.random(len(held)) < 0.3) & (choice < 0.3))
        weights = np.where(keep, held, drawn[1:] * past.tradable * max(0.95 - held @ keep, 0))
        if self.limits.in_force:
            return Decision(np.where(past.halted, held, np.minimum(weights, 0.3)), hold=choice < 0.6)
        if choice > 0.9 and held.sum() <= 1 and not held[~past.tradable & ~past.halted].any():
            return Decision(held, no_trade=True)
        return Decision(weights / max(weights.sum(), 1), hold=choice < 0.6, keep=keep if choice < 0.3 else None)


def untidy_market(rng):
    """With dividends and splits, short halts, a long one, a stock that never returns, and one that leaves the index."""
    settings = "data.end=2002-05-01", "data.dividend_yield=0.04", "data.split_above=115", "data.noise_inputs=true"
    market = replace(synthetic(*settings, f"data.seed={rng.integers(1000)}"), rate=None)
    gaps, member = np.zeros(market.prices.shape, bool), np.ones(market.prices.shape, bool)
    for column, length in ((0, 3), (1, 8), (0, 6), (2, 40), (3, 400)):
        gaps[(first := rng.integers(START + 1, END - 50)) : first + length, column] = True
    member[rng.integers(START + 1, END) :, 4] = False
    panels = {name: np.where(gaps, np.nan, getattr(market, name)) for name in ("adjusted", "prices")}
    return replace(market, **panels, member=member, entitlements=None)


@pytest.mark.parametrize("seed", range(24))
def test_fractions_at_average_cost_with_reinvested_dividends_equal_the_kernel(seed):
    rng = np.random.default_rng(seed)
    # Under a tax the goal differs, since only the kernel counts tax as an error; and the cash rule follows the goal.
    objective = "objective=value" if seed % 6 == 5 else "tax=italy"
    chosen = [each for each in (*MORE_COSTS, *OTHERS) if rng.random() < 0.3]
    timing = f"fund.rebalance_days={rng.choice(['1', '4', 'null'])}", f"fund.delist_return={rng.choice([0, -0.3, -1])}"
    own = study(*AS_THE_KERNEL, objective, COSTS[seed % 4], *chosen, *timing, "fund.wealth=1e6", "tax.carry_years=0")
    windows = replace(own.windows, universe="members", min_history=5)
    view = windows.view(untidy_market(rng), Window(0, 0, START, END))[0]
    flows = rng.normal(0, 5e4, END + 1) * (rng.random(END + 1) < 0.03)

    found = []
    for engine in (FractionalEngine, ShareEngine):
        policy, handover = Whimsical(np.random.default_rng(seed), own.mandate.limits), None
        for start, end in ((START, BORDER), (BORDER, END)):
            window = Window(0, 0, start, end)
            found.append(simulate(policy, view, window, own.mandate, handover, flows[start : end + 1], engine.open))
            handover = found[-1].handover

    close = {"abs": 1e-10 * 1e6, "rel": 0}
    for kernel, shares in zip(found[:2], found[2:], strict=True):
        for name in ("before", "after", "flow", "fees", "impact", "tax", "traded", "written_off"):
            assert getattr(shares.journal, name) == pytest.approx(getattr(kernel.journal, name), **close), name
        assert shares.without_cash_rule.after == pytest.approx(kernel.without_cash_rule.after, **close)
        assert np.abs(shares.trades - kernel.trades).max() < close["abs"]
        assert np.abs(shares.traded_to - kernel.traded_to).max() < close["abs"]
        assert shares.wealth_if_sold == pytest.approx(kernel.wealth_if_sold, **close)
    assert sum(each.journal.written_off.sum() for each in found[:2]) > 0
    assert sum(each.journal.tax.sum() for each in found[:2]) > 0 or not own.mandate.tax.rate
