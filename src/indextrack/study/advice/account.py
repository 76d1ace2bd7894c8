"""An owner's account, from the settings and the files that describe it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.config.study import Study
from indextrack.data.lists import history, holdings, valuation
from indextrack.data.reading import tickers
from indextrack.errors import UserError
from indextrack.fund.orders import Portfolio
from indextrack.fund.tax_lots import TaxLots
from indextrack.market import spelling
from indextrack.market.funds import index_funds
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.study.advice.ledger import OpeningLedger

_HELD = ["asset", "shares", "price", "value", "value_in_file", "total_cost"]


class StatedAccount(NamedTuple):
    """An account on the last day of a market.

    Attributes:
        market: That market, in the account's currency.
        held: The positions, as in `Orders.held`.
        portfolio: The account, with its lots where the tax or a restriction needs them.
        lots: Its lots in any case.
        may_hide_a_loss: The stocks with a recent sale at a gain, of which one lot may have been at a loss.
        warnings: What was taken for granted.
    """

    market: Market
    held: pd.DataFrame
    portfolio: Portfolio
    lots: TaxLots
    may_hide_a_loss: list[str]
    warnings: list[str]


def read_account(study: Study, market: Market, for_a_backtest: bool = False) -> StatedAccount:
    """The account that `holdings`, `cash`, `losses`, `gains`, `history`, `keep` and `buy_only` describe."""
    settings, taxed = study.settings, study.settings.tax.is_levied
    for name in ("gains", "history"):
        if getattr(settings, name) is not None and settings.tax.is_paid_at_the_trade:
            raise UserError(f"`{name}` counts only under a yearly netting, as in tax=us or tax=germany; remove it.")
    valued = valuation.Valued(market, pd.DataFrame(columns=_HELD), pd.DataFrame(), [])
    if settings.holdings is not None:
        stated = holdings.read_holdings(Path(settings.holdings).expanduser(), study.source.reading("holdings"), taxed)
        if settings.tax.needs_lots and len(stated.accounts) > 1:
            hint = study.source.reading("holdings").setting("table", stated.accounts[0])
            raise UserError(
                f"{stated.place} has the accounts {listed(stated.accounts)}, whose lots are sold and taxed apart. Name "
                f"the taxable one, as in {hint}, and give the others' recent trades in `history`."
            )
        valued = valuation.on_market(stated, market, study.source.exchange(), taxed)
    market, held = valued.market, valued.held[_HELD]
    prices, places = np.nan_to_num(market.prices[-1]), held.index.to_numpy(int)
    shares, average_costs = np.zeros(len(prices)), prices.copy()
    shares[places] = held["shares"]
    if taxed:
        average_costs[places] = (held["total_cost"] / held["shares"]).fillna(held["price"])

    trades = settings.history and history.read_history(
        Path(settings.history).expanduser(), study.source.reading("history")
    )
    opening = OpeningLedger(settings, market, valued.lots, trades or None, for_a_backtest)
    lots = TaxLots(opening.ledger, opening.day, market.assets, np.where(prices > 0, prices, 1.0))
    portfolio = Portfolio(shares, settings.cash, average_costs, opening.ledger.netting.losses(opening.day))
    portfolio = with_lots(study, market, portfolio, lots, settings.buy_only and not for_a_backtest)
    return StatedAccount(market, held, portfolio, lots, opening.may_hide_a_loss, [*valued.warnings, *opening.warnings])


def with_lots(study: Study, market: Market, portfolio: Portfolio, lots: TaxLots, buy_only: bool = False) -> Portfolio:
    """The portfolio with its lots and the owner's restrictions, if there are any or the tax needs the lots."""
    keep, tax = study.settings.keep, study.mandate.tax
    if not (keep or buy_only or tax.needs_lots):
        return portfolio
    kept = tickers.places(keep, market.assets)
    if (kept < 0).any():
        raise spelling.unknown("keep", [name for name, at in zip(keep, kept, strict=True) if at < 0], market.assets)
    lots = replace(lots, may_sell=~np.isin(np.arange(len(market.assets)), kept) & (not buy_only))
    if market.member is not None and (keep or buy_only or tax.gains_budget is not None):
        lots = replace(lots, may_buy=market.member[-1] | index_funds(market))  # the others only stay
    return replace(portfolio, tax_lots=lots)


def opening_account(study: Study, market: Market) -> tuple[Portfolio | None, list[str]]:
    """The account from which a backtest starts, on its first day, and warnings; None if it starts in cash."""
    settings, fund = study.settings, study.mandate.fund
    if not study.starts_from_holdings:
        return None, []
    windows = study.windows.over(market)
    if fund.in_kind or (len(windows) > 1 and not fund.continuous) or settings.cash < 0:
        raise UserError(
            "A backtest from `holdings` needs fund.continuous=true, fund.in_kind=false, and cash of zero or more, with "
            "any withdrawals in fund.flows. To start from fund.wealth instead, set holdings=null."
        )
    past = market.take(slice(windows[0].start + 1))
    account = read_account(study, past, for_a_backtest=True)
    if account.market.prices is not past.prices:
        raise UserError(f"{settings.holdings} shows prices in other currencies; give data.currency and data.fx.")
    day = account.lots.day
    if later := sorted({asset for asset, lot in account.lots.ledger.lots() if lot.acquired > day}):
        last = max(lot.acquired for _, lot in account.lots.ledger.lots())
        raise UserError(
            f"{settings.holdings} has lots of {listed(later)} that were bought after {day}, the first test day. Set "
            f"windows.start={last} or later, or give an older export; holdings=null starts from fund.wealth instead."
        )
    if not account.portfolio.shares.any():
        raise UserError(f"{settings.holdings} holds nothing; set holdings=null to start from fund.wealth.")
    warnings = [*account.warnings, *_about_later_actions(study, market, windows[0].start, account.portfolio)]
    return replace(account.portfolio, tax_lots=account.lots), warnings


def _about_later_actions(study: Study, market: Market, start: int, portfolio: Portfolio) -> list[str]:
    actions = market.take(slice(start + 1, None)).entitlements
    changed = [] if actions is None else actions.columns[(actions.splits != 1) | (actions.received > 0)].tolist()
    if not (names := sorted({market.assets[column] for column in changed if portfolio.shares[column]})):
        return []
    return [
        f"The shares and costs in {study.settings.holdings} are taken as those of {market.dates[start]}. Check that "
        f"they are not from after the later splits, spin-offs or mergers of {listed(names, 20)}."
    ]
