"""Today's orders: the account as it is read, a backtest's policy on the last day of the data, and what is printed."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.config.compose import flatten
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.data.lists import holdings, valuation
from indextrack.data.reading import currencies
from indextrack.errors import UserError
from indextrack.fund.orders import Portfolio, SizedOrders
from indextrack.market.liquidity import liquidity
from indextrack.market.market import Market
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.agent.method import Agent
from indextrack.moved import current_target
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.study import checks, tasks
from indextrack.study.advice import last_day
from indextrack.study.advice.adviser import Adviser
from indextrack.study.advice.cautions import cautions
from indextrack.study.advice.choices import choices
from indextrack.study.advice.proposals import Proposer
from indextrack.study.execution.local import one_thread
from indextrack.study.storage.folder import load_policy, locked
from indextrack.study.storage.records import StoredPolicy

_DEFAULT_METHODS = ("adaptive", "rolling")  # of several `methods`, the first of these


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """The trades for the last day of the data.

    Attributes:
        table: orders.csv: a row per order, sales first.
        method: The method that chose the target.
        date: The day whose prices were used.
        fees: Of all the orders, with their impact.
        tax: On the gains that they realise, over average cost. It is set aside if it is paid at the trade.
        cash: Left after the orders, their fees and any tax that is set aside.
        error_before: The holdings' expected tracking error, as a fraction a year.
        error_after: The same after the orders.
        warnings: What to read before trading.
        held: The account as it was understood: each `asset` with its `shares`, `price` and `value`, and its
            `total_cost` and `value_in_file` where the file has them.
        cash_before: The cash that the account was given.
        losses: The realised losses that are left to set against later gains, which the next run takes as `losses`.
            Zero under a tax on lots, where only the broker knows them.
        choices: For an account with large gains, a few lists of orders from no tax to the full move: the `setting` that
            gives each, its `tax` and `fees`, the `error` that remains, and whether it is the one `chosen`.
        left_out: left_out.csv: each `asset` of the index that could not be bought, its `weight`, and the `reason`.
        currency: The currency of all the amounts, if any file or setting names it.
    """

    table: pd.DataFrame
    method: str
    date: str
    fees: float
    tax: float
    cash: float
    error_before: float
    error_after: float
    warnings: tuple[str, ...]
    held: pd.DataFrame
    cash_before: float
    losses: float = 0.0
    choices: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    currency: str | None = None

    def __repr__(self) -> str:
        money, weight = "{:,.2f}".format, "{:.2%}".format
        forms = {"price": money, "fee": money, "value": money, "weight": weight, "target": weight}
        forms |= {"impact": money, "participation": weight, "local_price": money}
        lines = [
            *self._account(),
            f"Orders by {self.method}, {self._prices}:",
            self.table.to_string(index=False, formatters=forms)
            if len(self.table)
            else "There is nothing to trade: do nothing today.",
            f"Fees {self.fees:,.2f}, tax {self.tax:,.2f}, cash left {self.cash:,.2f}.",
            f"Expected tracking error: {self.error_before * 10_000:.0f} basis points a year before, "
            f"{self.error_after * 10_000:.0f} after.",
        ]
        if self.losses:
            lines.append(f"Losses that are left to set against gains: give losses={self.losses:.2f} next time.")
        return "\n".join([*lines, *self._choices()])

    @property
    def _prices(self) -> str:
        return f"at the prices of {self.date}" + (f", in {self.currency}" if self.currency else "")

    def _choices(self) -> list[str]:
        if self.choices.empty:
            return []
        shown = self.choices.assign(error=self.choices["error"] * 10_000)
        shown[""] = np.where(shown.pop("chosen"), "as above", "")
        forms = {"tax": "{:,.0f}".format, "fees": "{:,.0f}".format, "error": "{:,.0f}".format}
        return [
            "\nMore tax buys a lower error, in basis points a year. To get a row's orders, run again with its setting:",
            *(line.rstrip() for line in shown.to_string(index=False, formatters=forms).splitlines()),
        ]

    def _account(self) -> list[str]:
        if self.held.empty:
            return []
        shown = self.held.dropna(axis=1, how="all")
        forms = dict.fromkeys(shown.columns[2:], "{:,.2f}".format) | {"shares": "{:,.10g}".format}
        stocks = self.held["value"].sum()
        return [
            f"The account, as read, {self._prices}:",
            shown.to_string(index=False, formatters=forms, na_rep="-"),
            f"Stocks {stocks:,.2f}, cash {self.cash_before:,.2f}, in all {stocks + self.cash_before:,.2f}.\n",
        ]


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
    market, held, warnings = _valued(study, market)
    portfolio = _portfolio(study, market, held)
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
    with one_thread():
        advice = adviser.advise() if settings.tax_budget is None else adviser.within(settings.tax_budget)
        orders, sizer = advice.orders, adviser.sizer
        error_before, error_after = adviser.error(sizer.account.weights), adviser.error(orders.weights)
        others = choices(adviser, orders, settings.tax_budget)
        left_out = last_day.left_out(study, market, adviser.view, advice.target * (orders.weights == 0))
    doubts = last_day.about_prices(market, portfolio.shares > 0, adviser.view)

    if saved and saved.trained_until > str(market.dates[-1]):
        warnings.append(f"{settings.policy} was trained until {saved.trained_until}, after the data's last day.")
    table = _table(market, sizer.prices, orders, advice.target)
    with locked(study.out):
        write_csv(table, study.out / "orders.csv")
        write_csv(left_out, study.out / "left_out.csv")
    return Orders(
        table=table,
        method=study.methods[0],
        date=str(market.dates[-1]),
        fees=float(orders.fees.sum()),
        tax=orders.tax,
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
        losses=0.0 if study.mandate.tax.needs_lots else sizer.after(orders).losses,
        choices=others,
        left_out=left_out,
        currency=market.currency,
    )


def _trades_as_adaptive(study: Study) -> bool:
    return isinstance(study.method(study.methods[0]), Adaptive | Agent)


def _check_tax_settings(study: Study) -> None:
    settings = study.settings
    for name, is_given in (("losses", settings.losses > 0), ("tax_budget", settings.tax_budget is not None)):
        if is_given and not settings.tax.is_levied:
            raise UserError(f"{name} counts only under a tax; give one, as in tax=italy, or remove {name}.")
    if settings.tax_budget is not None and not _trades_as_adaptive(study):
        raise UserError(f"{study.methods[0]} cannot keep to tax_budget; use 'methods=[adaptive]', or remove it.")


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
        columns["currency"] = np.array(list(map(currencies.major, market.quoted_in)), object)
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
    if _trades_as_adaptive(study):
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


def _valued(study: Study, market: Market) -> valuation.Valued:
    """The account on the market, with its positions as in `Orders.held`."""
    settings = study.settings
    columns = ["asset", "shares", "price", "value", "value_in_file", "total_cost"]
    if settings.holdings is None:
        return valuation.Valued(market, pd.DataFrame(columns=columns), [])
    path, taxed = Path(settings.holdings).expanduser(), settings.tax.is_levied
    stated = holdings.read_holdings(path, study.source.reading("holdings"), taxed)
    market, held, warnings = valuation.on_market(stated, market, study.source.exchange(), taxed)
    return valuation.Valued(market, held[columns], warnings)


def _portfolio(study: Study, market: Market, held: pd.DataFrame) -> Portfolio:
    settings, prices, places = study.settings, np.nan_to_num(market.prices[-1]), held.index.to_numpy(int)
    shares, average_costs = np.zeros(len(prices)), prices.copy()
    shares[places] = held["shares"]
    if settings.tax.is_levied:
        average_costs[places] = (held["total_cost"] / held["shares"]).fillna(held["price"])
    return Portfolio(shares, settings.cash, average_costs, settings.losses)
