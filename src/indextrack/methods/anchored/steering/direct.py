"""Steering by gradients: an episode's score as a function of the actions, through the optimiser's solutions.

The solvers say which weights are free. On those, one linear solve gives the solution's derivative.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from indextrack.arrays import Floats
from indextrack.fund.score import cost_term
from indextrack.methods.anchored.learner import Trainer, by_gradients
from indextrack.methods.anchored.steering import action as actions
from indextrack.methods.anchored.steering.curriculum import Draw
from indextrack.methods.anchored.steering.day import Day
from indextrack.methods.anchored.steering.episode import Episode, Rollout
from indextrack.methods.anchored.steering.method import Steering
from indextrack.methods.anchored.steering.policy import SteeringNetwork
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.trade import TradeProblem, deviation_from
from indextrack.settings import Count, settings
from indextrack.tax.quote import TaxQuote

_tensor = torch.from_numpy


@settings
class SteeringDirect(Steering):
    """Steering, trained through the optimiser's solution: `steps` gradient steps a round, of `batch` episodes."""

    steps: Count
    batch: Count

    def trainer(self, network: SteeringNetwork, draw: Draw) -> Trainer:
        def descend(rng: np.random.Generator) -> float:
            ratios = []
            for _ in range(self.batch):
                ratio, smooth = relative_score(draw(rng), lambda state: network(state)[0])
                if smooth.requires_grad:  # not so where nothing was traded
                    (smooth / self.batch).backward()
                ratios.append(ratio)
            return float(np.mean(ratios))

        return by_gradients(network, descend, self.steps, self.learning_rate)


def relative_score(episode: Episode, act: Callable[[Tensor], Tensor]) -> tuple[float, Tensor]:
    """The simulator's score and the terminal cost, over the anchor's score; and a stand-in that has the gradient.

    The stand-in is the objective's error plus the costs at the margin; it leaves out minimum fees.
    """
    mandate, rollout = episode.anchor.mandate, Rollout(episode)
    periods = episode.market.periods_per_year
    held, gaps, paid = torch.zeros(len(episode.market.assets), dtype=torch.float64), [], []
    while not rollout.is_over:
        number, day = len(rollout.journals), rollout.day
        held = _with_value(held, rollout.account.weights)
        action = act(_tensor(rollout.state)).double().clamp(-actions.BOUND, actions.BOUND)
        charges = rollout.charges  # the true ones; the plan has those that the action made the optimiser feel
        plan = rollout.step(action.detach().numpy())
        weights, cost = held, torch.zeros(())
        if day and plan.problem and charges:
            weights = _traded(day, plan.problem, charges.tax, plan.decision.weights, held, action)
            cost = _marginal_cost(charges, plan.decision.weights, weights - held)
        rows = slice(episode.rows[number] + 1 - episode.first_row, episode.rows[number + 1] + 1 - episode.first_row)
        period_gaps, held = _held_over(episode, rows, weights, plan.decision.hold)
        gaps.append(period_gaps)
        paid.append(cost)

    days = episode.rows[-1] - episode.rows[0]
    objective, anchor = mandate.objective, episode.anchor_totals[-1] + 1e-12
    all_gaps = torch.cat(gaps)
    if objective.gap == "value":  # each day's gap stays, but for what the cash rule closes
        ages = torch.arange(days)[:, None] - torch.arange(days)
        all_gaps = ((1 - objective.cash_rule) ** ages.clamp(min=0).double() * (ages >= 0)) @ all_gaps
        index = episode.market.index[episode.rows[0] :]
        all_gaps = all_gaps * _tensor(index[1:] / index[0])
    error = objective.mean_gap(all_gaps, days, objective.one_sided)
    # The stand-in weighs costs as for a gap in returns, which under a gap in value is approximate.
    smooth = error + cost_term(replace(objective, gap="return"), torch.stack(paid).sum() / days, periods)
    smooth = smooth / (smooth.detach() + 1e-12) * min(rollout.totals[-1] / anchor, 2.0)
    left = rollout.terminal_cost()
    return (rollout.totals[-1] + left.value) / anchor, smooth + (torch.as_tensor(left.slopes) * held).sum() / anchor


def estimate(day: Day, action: Tensor) -> Tensor:
    """The estimate of the index under this action, as the last of `day.solutions`, but with gradients."""
    sample = day.sample
    emphasis = _tensor(sample.weights) * (_tensor(day.day_features) @ action[actions.DAYS]).exp()
    active = _tensor(sample.active)
    scale = (emphasis @ _tensor(sample.known).double()).clamp(min=1e-6) ** -0.5
    moment = (active.T * emphasis) @ active * scale * scale[:, None]
    prior = _tensor(day.prior) * (_tensor(day.stock_features) @ action[actions.PRIOR]).exp()
    prior = prior / prior.sum()
    penalties = day.strength * (_tensor(day.penalty_features) @ action[actions.PENALTY]).exp()
    for solution in day.solutions(action.detach().numpy()):
        free = _tensor(np.flatnonzero(solution))
        curvature = (moment + torch.diag(penalties / prior))[free][:, free]
        weights = torch.zeros_like(prior).index_put((free,), _on_a_budget(curvature, penalties[free], 1.0))
        prior = (prior + weights) / 2
    return weights


def _on_a_budget(curvature: Tensor, pull: Tensor, total: float | Tensor) -> Tensor:
    """The x with this total for which (curvature) x - pull is the same in every entry."""
    ones = torch.ones_like(pull)
    # A constant changes nothing at a fixed total, and removes a null direction.
    solved = torch.linalg.solve(curvature + curvature.detach().diagonal().mean(), torch.stack([pull, ones], dim=1))
    return solved[:, 0] + solved[:, 1] * (total - solved[:, 0].sum()) / solved[:, 1].sum()


def _traded(day: Day, problem: TradeProblem, tax: TaxQuote, solved: Floats, held: Tensor, action: Tensor) -> Tensor:
    """The weights after the trade: an untraded one follows the holding, and a free one the condition for an optimum."""
    charges, free = problem.charges, problem.free(solved)
    trades = solved - charges.held
    weights = torch.where(_tensor(trades == 0), held, _tensor(solved))
    if not len(free):
        return weights

    steered = torch.zeros_like(held).index_put((_tensor(day.stocks.columns),), estimate(day, action))
    target = _with_value(day.reach * steered, problem.target)
    urgency = actions.urgency(day.anchor.trading.urgency, day.decisions_a_year, action, torch)
    aversion = problem.aversion * urgency / urgency.detach()
    deviation = torch.cat([weights - target, torch.tensor([deviation_from(problem.target, solved)[-1]])])
    loadings, own = _tensor(problem.risk.loadings), _tensor(problem.risk.own)
    risk_slope = 2 * aversion * (loadings[free] @ (deviation @ loadings) + own[free] * deviation[free])
    size = (weights - held)[free].abs()
    impact_slope = 1.5 * _tensor(charges.impact[free] * np.sign(trades[free])) * size.sqrt()
    on_sales = tax.marginal(charges.taxed_share(trades))[free] * (trades[free] < 0)
    tax_slope = -_tensor(on_sales) * actions.emphasis_on_gains(_tensor(tax.gains[free]), action, torch)
    slope = risk_slope + impact_slope + tax_slope

    curvature = 2 * problem.aversion * problem.risk.matrix(free) + np.diag(
        0.75 * charges.impact[free] / np.sqrt(np.abs(trades[free]))
    )
    step = _on_a_budget(_tensor(curvature), slope.detach() - slope, weights.sum().detach() - weights.sum())
    return weights.index_add(0, _tensor(free), step)


def _marginal_cost(charges: Charges, solved: Floats, trades: Tensor) -> Tensor:
    rates = charges.rates(solved - charges.held)
    return _tensor(rates) @ trades + _tensor(charges.impact) @ trades.abs() ** 1.5


def _held_over(episode: Episode, rows: slice, weights: Tensor, keep_shares: bool) -> tuple[Tensor, Tensor]:
    """Each day's gap in returns, and the weights at the end."""
    arrays = episode.broker.arrays
    growth, cash = _tensor(arrays.growth[rows]), 1 - weights.sum()
    index = _tensor(arrays.index_growth[rows])
    if not keep_shares and episode.anchor.mandate.fund.rebalance_days == 1:
        return growth @ weights + cash - index, weights
    levels = growth.cumprod(dim=0)
    values = levels @ weights + cash
    earlier = torch.cat([torch.ones(1), values[:-1]])
    return values / earlier - index, weights * levels[-1] / values[-1]


def _with_value(tensor: Tensor, value: Floats) -> Tensor:
    """`value`, with the gradient of `tensor`."""
    return _tensor(value) + (tensor - tensor.detach())
