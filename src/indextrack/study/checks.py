"""What is refused before any training, once the data is known."""

from collections.abc import Iterable

import numpy as np

from indextrack.config.study import Study
from indextrack.data.checks import ALERTS
from indextrack.errors import UserError
from indextrack.market import liquidity
from indextrack.market.funds import the_index_itself
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.messages import listed, say, warn
from indextrack.methods.convex.feasible import check_room
from indextrack.methods.method import Checked
from indextrack.study.advice.account import opening_account


def remarks(study: Study, market: Market) -> tuple[list[str], list[str]]:
    """The alerts, which change what a study's results mean and so stand above them; and the lesser warnings."""
    windows = study.windows.over(market)
    alerts, notes = study.windows.remarks(market, windows)
    if _follows_a_protocol(study):
        alerts += study.windows.about_history(market, windows)
    alerts += [warning for warning in market.warnings if warning.startswith(ALERTS)]
    alerts += [*_about_the_index(study, market), *_about_shares(study, market)]
    about_data = [warning for warning in market.warnings if warning not in alerts]
    about_data += [*look_ahead(study, market), *_about_volume(study, market, windows[0].start)]
    return alerts, [*about_data, *_about_flows(study, market, windows), *_about_the_account(study, market), *notes]


def _follows_a_protocol(study: Study) -> bool:
    """Whether the history is prescribed. An older project's own copies of Peng's presets lack windows.history_from."""
    is_pengs = study.windows.universe == "members_throughout" and "ppo_paper" in study.methods
    return study.windows.history_from is not None or is_pengs


def _about_the_index(study: Study, market: Market) -> list[str]:
    allowed = study.mandate.limits.weight_caps(market) > 0
    names = [market.assets[column] for column in np.flatnonzero(the_index_itself(market) & allowed)]
    if not names:
        return []
    return [
        f"{listed(names)} among the prices cannot be told from the index itself. `adaptive` buys it only for an "
        "account that holds some, but other methods may buy nothing else. If it cannot be bought, take it out of the "
        "prices, or name it in limits.exclude."
    ]


def _about_shares(study: Study, market: Market) -> list[str]:
    """What the engine of shares needs to know, and the data does not tell."""
    mandate, actions = study.mandate, market.entitlements
    if not mandate.counts_shares:
        return []
    alerts = []
    if mandate.tax.is_levied and mandate.tax.on_dividends and not (actions and actions.dividends.any()):
        alerts.append(
            "The data states no dividends, so none is taxed when it is paid; any in the prices count as gains. "
            "Give data.actions, or data.close beside adjusted prices; or for data=synthetic, data.dividend_yield."
        )
    if mandate.fund.whole_shares and not market.as_traded:
        alerts.append(
            "The prices may be adjusted, and then an early share costs too little and rounding to whole shares seems "
            "too easy. Give prices as traded with data.actions, or in data.close."
        )
    return alerts


def _about_volume(study: Study, market: Market, first_day: int) -> list[str]:
    if not study.mandate.costs.impact or market.volume is None:
        return []
    recent = slice(max(first_day - market.rows(liquidity.DAYS), 0), None)
    lacking = ~(market.volume[recent] > 0).any(axis=0) & (market.adjusted[recent] > 0).any(axis=0)
    if not lacking.any():
        return []
    names = [market.assets[column] for column in np.flatnonzero(lacking)]
    return [f"No volume is on record for {listed(names)}; impact takes each to trade as little as the least traded."]


def _about_flows(study: Study, market: Market, windows: list[Window]) -> list[str]:
    flows, warnings = study.flows(market)
    untested = np.count_nonzero(flows) - sum(np.count_nonzero(flows[each.start : each.end]) for each in windows)
    if untested:
        warnings.append(f"fund.flows has {untested} days outside the test windows, which were left out.")
    return warnings


def _about_the_account(study: Study, market: Market) -> list[str]:
    warnings, settings = opening_account(study, market)[1], study.settings
    if settings.buy_only:
        warnings.append("buy_only is read by `orders` alone; a backtest sells.")
    if study.mandate.counts_shares and not study.starts_from_holdings:
        unread = [key for key in ("keep", "gains", "losses", "history") if getattr(settings, key)]
        warnings += [f"A backtest reads `{key}` only beside `holdings`." for key in unread]
    return warnings


def look_ahead(study: Study, market: Market) -> list[str]:
    """A warning if a decision would depend on the level of adjusted prices, which later dividends and splits set."""
    if market.as_traded:
        return []
    uses = []
    if market.volume is not None:
        uses.append("traded value")
    if any(study.config["method"][name].get("weighting") == "price" for name in study.methods):
        uses.append("the weights of `price`")
    if not uses:
        return []
    return [
        f"The prices may be adjusted for later dividends and splits, which lets {' and '.join(uses)} look ahead; "
        "give the prices as traded in data.close."
    ]


def show(study: Study, market: Market, note: str) -> None:
    """Give the warnings for a single window, with the note that its view came with."""
    for warning in [*market.warnings, *look_ahead(study, market), *_about_volume(study, market, len(market)), note]:
        if warning:
            warn(warning, changes_the_result=warning.startswith(ALERTS))
    for alert in _about_the_index(study, market):
        warn(alert, changes_the_result=True)


def check_study(study: Study, market: Market) -> None:
    """Show what there is to say about the data, and refuse what some window could not do."""
    if market.index_is_implied:
        raise UserError("A backtest needs data.index: an index made from data.weights would know its later members.")
    _refuse_later_rates(market, study.windows.over(market)[0].start)
    _refuse_other_trades(study)
    alerts, warnings = remarks(study, market)
    by_window = [warning for warning in warnings if warning.startswith("Window ")]
    for warning in [warning for warning in warnings if warning not in by_window[1:-1]]:  # the report has them all
        warn(warning)
    for alert in alerts:
        warn(alert, changes_the_result=True)
    if study.windows.start is None and not (study.windows.first and study.windows.last):
        first, last = study.windows.years(market)
        say(f"Testing the years {first} to {last}; windows.first and windows.last choose others.")
    views = (study.windows.view(market, window) for window in study.windows.over(market))
    check_histories(study, market, (view.until(window.start) for view, window, _ in views))


def _refuse_other_trades(study: Study) -> None:
    """The cash rule, and trades back to the weights, are no orders, and so know none of the owner's restrictions."""
    mandate, keeps = study.mandate, bool(study.settings.keep) and study.starts_from_holdings
    if mandate.objective.cash_rule and (keeps or mandate.tax.gains_budget is not None):
        name = "`keep`" if keeps else "tax.gains_budget"
        raise UserError(f"The cash rule sells every holding, whatever {name} says; set objective.cash_rule=0.")
    if keeps and mandate.fund.rebalance_days:
        raise UserError("Trades back to the weights sell what `keep` holds back; set fund.rebalance_days=null.")


def _refuse_later_rates(market: Market, first_day: int) -> None:
    """The days before a currency's first rate were converted at that rate, which no earlier decision may know."""
    if market.fx is None or market.quoted_in is None:
        return
    too_early = (np.isnan(market.fx[first_day:]) & ~np.isnan(market.prices[first_day:])).any(axis=0)
    if too_early.any():
        raise UserError(
            f"The rates of {listed(sorted(set(market.quoted_in[too_early])))} begin after {market.dates[first_day]}, "
            "the first test day; give earlier ones in data.fx, or start later."
        )


def check_histories(study: Study, market: Market, histories: Iterable[Market]) -> None:
    """Refuse what could not be fitted on one of these parts of the market."""
    study.mandate.costs.check(market.assets)
    study.mandate.limits.check(market)
    if study.mandate.fund.whole_shares:
        study.lots(market)
    methods = {name: study.method(name) for name in study.methods}
    for history in histories:
        if study.mandate.costs.impact:
            liquidity.require_volume(history)
        check_room(history, study.mandate.limits)
        for name, method in methods.items():
            try:
                if isinstance(method, Checked):
                    method.check(history, study.mandate)
            except UserError as error:
                raise UserError(f"{name}, window {history.dates[-1].item().year}: {error}") from None
