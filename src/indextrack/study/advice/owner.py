"""The owner of an account of whole shares, who in a backtest does just what `indextrack orders` says."""

from collections.abc import Callable
from dataclasses import asdict, replace

from indextrack.config.study import Study
from indextrack.fund.costs import Costs
from indextrack.fund.engine import Ruined, unaffordable
from indextrack.fund.instruction import Instruction
from indextrack.fund.orders import Unaffordable
from indextrack.fund.policy import Decision, Policy
from indextrack.fund.shares.engine import ShareEngine
from indextrack.market.market import Market
from indextrack.study.advice.adviser import Adviser
from indextrack.study.advice.proposals import Proposer

Fit = Callable[[Study, Market, Market], Policy]
"""Gives the policy from the study for the account, the market up to today, and that in today's universe."""


class Owner:
    """Asks for orders on the data up to the day of each decision. `market` has all the assets, as `orders` would."""

    def __init__(self, study: Study, market: Market, fit: Fit) -> None:
        self._market, self._fit, self._lots = market, fit, study.lots(market)
        self._study = Study(study.config | {"fund": study.config["fund"] | {"in_kind": False}})
        free = Study(self._study.config | {"costs": asdict(Costs.free())})
        self._opening = free if study.mandate.fund.in_kind else self._study

    def __call__(self, engine: ShareEngine, row: int, flow: float) -> tuple[Decision, Instruction]:
        market, portfolio = self._market.take(slice(row + 1)), engine.portfolio(flow)
        study = self._study if engine.age else self._opening
        proposer = Proposer(study, market, portfolio, self._lots, lambda past: self._fit(study, market, past))
        try:
            advice = Adviser(proposer, portfolio).advise()
        except Unaffordable:
            raise Ruined(f"On {market.dates[-1]} {unaffordable(study.mandate)}") from None
        decision = replace(advice.decision, weights=advice.target, keep=None)
        return decision, Instruction(advice.target, decision.cash_rule or 0.0, decision.hold, orders=advice.orders)
