"""From a policy's decision, checked against the mandate, to the instruction that an engine follows."""

from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.limits import ROUNDING
from indextrack.fund.mandate import Mandate
from indextrack.fund.orders import SizedOrders
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market


@dataclass(frozen=True)
class Instruction:
    """The decision in force, for every asset of a test window.

    Attributes:
        targets: The weights to trade to, as fractions of the fund.
        cash_rule: The share of the gap to the index that is paid in or out.
        hold: Trade to the targets on the day of the decision alone, whatever `fund.rebalance_days` says.
        since: The rows since the decision.
        keep: The holdings that are left alone on the day of the decision, if any.
        no_trade: The fund does not trade to the targets on the day of the decision, so not even a fixed fee is due.
        orders: The orders that carry out the decision, if they are sized already.
    """

    targets: Floats
    cash_rule: float
    hold: bool
    since: int = 0
    keep: Bools | None = None
    no_trade: bool = False
    orders: SizedOrders | None = None

    @classmethod
    def of(cls, decision: Decision, shown: Account, whole: Account, unseen_flow: bool = False) -> "Instruction":
        """The instruction for a decision made on the account `shown`, which may present holdings of `whole` as cash.

        `unseen_flow` says that cash is paid in or out today which neither account has.
        """
        assets, cash_rule = len(whole.holdings), decision.cash_rule or 0.0
        targets = padded(decision.weights, assets)
        if not (decision.hold or decision.no_trade or decision.keep is not None):
            return cls(targets, cash_rule, hold=False)
        keep = padded(decision.kept(shown), assets)
        cash_moves = unseen_flow or cash_rule > 0  # and must spread over all holdings
        is_on_target = bool((np.abs(targets - whole.weights) <= 1e-12 * whole.weights).all())
        return cls(
            targets=targets,
            cash_rule=cash_rule,
            hold=decision.hold,
            keep=keep if keep.any() and not cash_moves else None,
            no_trade=(decision.no_trade or decision.hold) and is_on_target,
        )

    def after(self, rows: int) -> "Instruction":
        """What remains of the instruction this many rows later."""
        return Instruction(self.targets, self.cash_rule, self.hold, self.since + rows)


def padded(by_asset: np.ndarray, assets: int) -> np.ndarray:
    """The array with zeros for the assets that have yet to join."""
    whole = np.zeros(assets, by_asset.dtype)
    whole[: len(by_asset)] = by_asset
    return whole


def as_shown(account: Account, past: Market, afresh: bool = False) -> Account:
    """The account as a policy sees it: what `past` does not list is about to be sold, and shows as cash.

    So does all that can be sold, if `afresh`: a policy that trades reluctantly must not cling to a stopgap.
    """
    count, afresh = len(past.assets), afresh and account.quote is None  # lots have a tax to mind
    if count == len(account.holdings) and not afresh:
        return account
    stays = past.halted if afresh else np.ones(count, bool)
    listed = account.holdings[:count]
    as_cash = listed[~stays].sum() + account.holdings[count:].sum()
    basis = None if account.basis is None else account.basis[:count] * stays
    quote = account.quote and account.quote.only(
        np.arange(count), account.holdings - padded(listed, len(account.holdings))
    )
    return replace(account, holdings=listed * stays, cash=float(account.cash + as_cash), basis=basis, quote=quote)


def with_flow(account: Account, flow: float) -> Account:
    """The account once a deposit is in its cash. A redemption is a negative one, and may leave the cash below zero."""
    return replace(account, cash=account.cash + flow, goal=account.goal * (1 + flow / account.wealth))


def decide(policy: Policy, past: Market, account: Account, mandate: Mandate) -> Decision:
    """The policy's decision, checked against the mandate, with halted holdings and the cash rule filled in."""
    return checked(policy.decide(past, account), policy, past, account, mandate)


def checked(decision: Decision, policy: Policy, past: Market, account: Account, mandate: Mandate) -> Decision:
    """What `decide` returns, for a decision that the policy has already made."""
    who = f"On {past.dates[-1]} {type(policy).__name__}"
    weights, halted = np.array(decision.weights, float), past.halted
    if weights.shape != account.holdings.shape or not np.isfinite(weights).all():
        raise UserError(f"{who} must give one finite weight for each of the {len(past.assets)} assets of the past.")
    if weights.min() < -ROUNDING or weights.sum() > 1 + ROUNDING:
        raise UserError(f"{who} sold short or borrowed; weights must be at least 0 and sum to at most 1.")
    barred = ~past.tradable & ~halted & (weights > ROUNDING)
    if barred.any():
        raise UserError(f"{who} chose {past.assets[barred.argmax()]}, which cannot be held then; see `past.tradable`.")

    frozen = np.where(halted, account.weights, 0)
    wanted_in_halted = weights[halted].sum()
    weights = np.where(past.tradable, np.maximum(weights, 0), 0)
    if abs(wanted_in_halted - frozen.sum()) > ROUNDING and wanted_in_halted < 1:  # the policy overlooked a halt
        weights *= (1 - frozen.sum()) / (1 - wanted_in_halted)
    weights += frozen
    if broken := mandate.limits.broken(weights, past, halted):
        raise UserError(f"{who} broke limits.{broken}={getattr(mandate.limits, broken)}.")

    most = mandate.objective.cash_rule
    rule = most if decision.cash_rule is None else decision.cash_rule
    if not 0 <= rule <= most + ROUNDING:
        raise UserError(f"{who} chose a cash rule of {rule}, outside 0 to objective.cash_rule={most}.")
    decision = replace(decision, weights=weights, cash_rule=rule)
    if decision.no_trade or decision.keep is not None:
        _check_what_stays(decision, past, account, who)
    return replace(decision, weights=account.weights) if decision.no_trade else decision


def _check_what_stays(decision: Decision, past: Market, account: Account, who: str) -> None:
    """Refuse a decision that both leaves a holding alone and wants another weight for it."""
    stays = np.full(len(past.assets), decision.no_trade)
    if decision.keep is not None:
        keep = np.asarray(decision.keep)
        if keep.shape != stays.shape or keep.dtype != bool:
            raise UserError(f"{who} must give `keep` as True or False for each of the {len(stays)} assets of the past.")
        stays |= keep
    changed = stays & (np.abs(decision.weights - account.weights) > ROUNDING)
    if changed.any():
        raise UserError(
            f"{who} left {past.assets[changed.argmax()]} alone, by `keep` or `no_trade`, but changed its weight. Give "
            "such holdings, and halted ones, their `account.weights`."
        )


def is_trading_day(since: int | Ints, hold: bool, rebalance_rows: int | None) -> Bools:
    """Whether a fund trades to targets that were decided `since` rows ago."""
    return np.equal(since if hold or rebalance_rows is None else since % rebalance_rows, 0)
