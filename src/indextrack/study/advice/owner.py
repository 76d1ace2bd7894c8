"""The owner of an account, who in a backtest does just what `indextrack orders` says."""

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
from indextrack.methods.convex.lot_trade import Restricted
from indextrack.study.advice.account import with_lots
from indextrack.study.advice.adviser import Adviser
from indextrack.study.advice.proposals import Proposer

Fit = Callable[[Study, Market, Market], Policy]
"""Gives the policy from the study for the account, the market up to today, and that in today's universe."""


class Owner:
    """Asks for orders on the data up to the day of each decision. `market` has all the assets, as `orders` would."""

    def __init__(self, study: Study, market: Market, fit: Fit) -> None:
        self._market, self._fit = market, fit
        self._lots = study.lots(market) if study.mandate.fund.whole_shares else None
        keep = study.config["keep"] if study.starts_from_holdings else []
        self._study = Study(study.config | {"fund": study.config["fund"] | {"in_kind": False}, "keep": keep})
        free = Study(self._study.config | {"costs": asdict(Costs.free())})
        self._opening = free if study.mandate.fund.in_kind else self._study

    def __call__(self, engine: ShareEngine, row: int, flow: float) -> tuple[Decision, Instruction]:
        market, portfolio = self._market.take(slice(row + 1)), engine.portfolio(flow)
        study = self._study if engine.age else self._opening
        portfolio = with_lots(study, market, portfolio, engine.tax_lots())
        proposer = Proposer(study, market, portfolio, self._lots, lambda past: self._fit(study, market, past))
        adviser = Adviser(proposer, portfolio)
        try:
            advice = adviser.advise()
        except Unaffordable:
            raise Ruined(f"On {market.dates[-1]} {unaffordable(study.mandate, flow)}") from None
        except Restricted as error:
            raise Ruined(f"On {market.dates[-1]}: {error}") from None
        notes = [advice.decision.note, *["had to exceed tax.gains_budget"] * (advice.orders.gains > adviser.gains_left)]
        decision = replace(advice.decision, weights=advice.target, keep=None, note="; ".join(filter(None, notes)))
        return decision, Instruction(advice.target, decision.cash_rule or 0.0, decision.hold, orders=advice.orders)
