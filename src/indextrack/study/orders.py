"""Today's orders: the account as it is read, a backtest's policy on the last day of the data, and the files."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.config.compose import flatten
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.data.reading import currencies
from indextrack.errors import UserError
from indextrack.fund.orders import SizedOrders
from indextrack.fund.policy import GAP
from indextrack.market.liquidity import liquidity
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.moved import current_target
from indextrack.report.formats import basket
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.study import checks, tasks
from indextrack.study.advice import last_day
from indextrack.study.advice.account import read_account
from indextrack.study.advice.adviser import Adviser
from indextrack.study.advice.cautions import cautions
from indextrack.study.advice.choices import choices
from indextrack.study.advice.listing import Orders
from indextrack.study.advice.lot_tables import lot_tables
from indextrack.study.advice.proposals import Proposer
from indextrack.study.execution.local import one_thread
from indextrack.study.storage.folder import load_policy, locked
from indextrack.study.storage.records import StoredPolicy

_DEFAULT_METHODS = ("adaptive", "rolling")  # of several `methods`, the first of these


def make_orders(study: Study, market: Market | None = None) -> Orders:
    """Work out today's orders for the configured account, and write them to orders.csv."""
    settings = study.settings
    if settings.holdings is None and not settings.cash:
        raise UserError("There is nothing to invest; give holdings=FILE, cash=N or both.")
    saved = load_policy(Path(settings.policy).expanduser()) if settings.policy else None
    study = _for_one_method(study) if saved is None else for_stored_policy(study, saved)
    study.check()
    _check_tax_settings(study)
    market = study.source.load() if market is None else market
    market, held, portfolio, lots, may_hide_a_loss, warnings = read_account(study, market)
    wealth = float(held["value"].sum() + portfolio.cash)
    if not wealth and not settings.cash:
        raise UserError(f"{settings.holdings} holds nothing; give cash=N.")
    if wealth <= 0:
        raise UserError(f"cash={settings.cash:.12g} asks for all that the account is worth, or more; raise less.")

    study = _for_this_account(study, wealth)
    proposer = Proposer(
        study, market, portfolio, study.lots(market), partial(tasks.todays_policy, study, saved, market)
    )
    adviser = Adviser(proposer, portfolio)
    checks.show(study, market, adviser.view.note)
    checks.check_histories(study, market, [adviser.view.past])
    if (stuck := adviser.view.outside & (portfolio.shares > 0) & np.logical_not(adviser.may_sell)).any():
        raise UserError(
            f"The settings in `windows` leave out {market.assets[stuck.argmax()]}, which `keep` or `buy_only` holds "
            "back. Let it into the universe, or take it out of the holdings."
        )
    with one_thread():
        advice = adviser.advise() if settings.tax_budget is None else adviser.within(settings.tax_budget)
        orders, sizer = advice.orders, adviser.sizer
        error_before, error_after = adviser.error(adviser.weights_before), adviser.error(orders.weights)
        others = choices(adviser, orders, settings.tax_budget)
        left_out = last_day.left_out(study, market, adviser.view, advice.target * (orders.weights == 0))
    doubts = last_day.about_prices(market, portfolio.shares > 0, adviser.view)

    if saved and saved.trained_until > str(market.dates[-1]):
        warnings.append(f"{settings.policy} was trained until {saved.trained_until}, after the data's last day.")
    table = _table(market, sizer.prices, orders, advice.target)
    if bought_back := table.loc[(table["shares"] > 0) & table["asset"].isin(may_hide_a_loss), "asset"].tolist():
        warnings.append(
            f"These orders buy {listed(bought_back, len(bought_back))}, which you lately sold at a gain. If that sale "
            "took any lot at a loss, they wash it; give `history` a row for each lot, with its date in `acquired`."
        )
    tax, after = study.mandate.tax, sizer.after(orders)
    by_lot = lot_tables(lots, orders)._asdict() if tax.needs_lots else {}
    files = {"orders": table, "left_out": left_out} | {name: by_lot.get(name) for name in ("lots_sold", "do_not_buy")}
    files["ib_basket"] = _basket(study, market, table, warnings) if tax.needs_lots else None
    _write(files, study.out)
    year = after.tax_lots.ledger.netting.year(lots.day) if after.tax_lots and not tax.is_paid_at_the_trade else None
    return Orders(
        table=table,
        method=study.methods[0],
        date=str(market.dates[-1]),
        fees=float(orders.fees.sum()),
        tax=float(by_lot["tax_by_kind"]["tax"].sum()) if by_lot else orders.tax,
        cash=orders.cash,
        error_before=error_before,
        error_after=error_after,
        warnings=(
            *doubts,
            *last_day.about_left_out(left_out, market),
            *cautions(study, market, adviser, advice),
            *warnings,
        ),
        held=held.reset_index(drop=True),
        cash_before=portfolio.cash,
        losses=after.losses if tax.is_paid_at_the_trade else 0.0,
        choices=others,
        left_out=left_out,
        currency=market.currency,
        **by_lot,
        gains={"short": year.short, "long": year.long} if year else None,
        gap=advice.decision.figures.get(GAP),
    )


def _basket(study: Study, market: Market, table: pd.DataFrame, warnings: list[str]) -> pd.DataFrame | None:
    """The orders for Interactive Brokers; or None, and a warning, if they could be taken for others."""
    currency = market.currency or ("USD" if study.mandate.tax.netting == "by_term" else "")
    if unknown := basket.unknown_symbols(table["asset"]):
        warnings.append(f"No ib_basket.csv was written, since the broker may have other symbols for {listed(unknown)}.")
    elif not currency:
        warnings.append("No ib_basket.csv was written, since the currency is not known; give data.currency.")
    return basket.basket(table, currency) if currency and not unknown else None


def _write(tables: dict[str, pd.DataFrame | None], out: Path) -> None:
    """A file of an earlier run that this one lacks is removed, since it must not pass for today's orders."""
    with locked(out):
        for name, table in tables.items():
            if table is None:
                (out / f"{name}.csv").unlink(missing_ok=True)
            else:
                write_csv(table, out / f"{name}.csv")


def _check_tax_settings(study: Study) -> None:
    settings = study.settings
    for name, is_given in (("losses", bool(settings.losses)), ("tax_budget", settings.tax_budget is not None)):
        if is_given and not settings.tax.is_levied:
            raise UserError(f"{name} counts only under a tax; give one, as in tax=italy, or remove {name}.")
    if settings.tax_budget is not None and not study.trades_as_adaptive(study.methods[0]):
        raise UserError(f"{study.methods[0]} cannot keep to tax_budget; use 'methods=[adaptive]', or remove it.")
    if settings.buy_only and settings.cash < 0:
        raise UserError(f"cash={settings.cash:.12g} must be raised by sales, which buy_only rules out; remove one.")


def _table(market: Market, prices: Floats, trades: SizedOrders, target: Floats) -> pd.DataFrame:
    columns = {
        "asset": np.array(market.assets, object),
        "shares": trades.shares,
        "price": prices,
        "fee": trades.fees,
        "value": trades.shares * prices,
        "weight": trades.weights,
        "target": target,
    }
    if market.volume is not None:
        usual = liquidity(market, len(market) - 1)
        columns["impact"] = trades.impact
        columns["participation"] = np.abs(trades.shares * prices) / usual.traded_value[0]
    if market.fx is not None and market.quoted_in is not None and (market.fx[-1] != 1).any():
        columns["currency"] = currencies.majors(market.quoted_in)
        columns["local_price"] = prices / market.fx[-1]
    table = pd.DataFrame(columns)[trades.shares != 0]
    table = table.sort_values("shares", key=np.sign, kind="stable", ignore_index=True)
    whole = (table["shares"] % 1 == 0).all()
    return table.astype({"shares": int}) if whole else table


def _for_one_method(study: Study) -> Study:
    if len(study.methods) == 1:
        return study
    for name in _DEFAULT_METHODS:
        if name in study.methods:
            return Study(study.config | {"methods": [name]})
    raise UserError(f"Orders come from one method; choose it, as in 'methods=[{study.methods[0]}]'.")


def _for_this_account(study: Study, wealth: float) -> Study:
    """The study for this account: its orders always cost, and `adaptive` tunes itself for a fund of its size."""
    fund = study.config["fund"] | {"in_kind": False}
    if study.trades_as_adaptive(study.methods[0]):
        fund["wealth"] = wealth
    return Study(study.config | {"fund": fund})


def for_stored_policy(study: Study, saved: StoredPolicy) -> Study:
    """The study, with the method, its settings and the seed that the policy was fitted with."""
    name, path = saved.method, study.settings.policy
    # A file must not be able to name code to run, so its classes must be those of the configuration.
    needed = _classes(saved.settings)
    if not needed or not needed.items() <= _classes(study.config["method"].get(name, {})).items():
        raise UserError(f"{path} needs method.{name} with {needed}; give the settings that it was made with.")
    if len(study.methods) == 1 and study.methods != (name,):
        raise UserError(f"{path} is a policy of {name}, not of {study.methods[0]}; remove `methods` or `policy`.")
    nodes = study.config["method"] | {name: saved.settings}
    return Study(study.config | {"methods": [name], "method": nodes, "seed": saved.seed})


def _classes(node: Config) -> dict[str, str]:
    return {key: current_target(value) for key, value in flatten(node).items() if key.endswith("_target_")}
