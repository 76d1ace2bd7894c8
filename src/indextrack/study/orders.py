"""Today's orders: a backtest's policy, asked once on the last day of the data."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Bools, Floats
from indextrack.config.compose import flatten
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.data.lists import holdings
from indextrack.data.reading.tickers import places
from indextrack.errors import UserError
from indextrack.fund.costs import impact_of
from indextrack.fund.instruction import decide
from indextrack.fund.orders import OrderSizer, Portfolio, SizedOrders
from indextrack.fund.policy import Account, Policy
from indextrack.market.liquidity import LARGEST_ORDER, liquidity
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.method import Restorable
from indextrack.moved import current_target
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.study import checks, tasks
from indextrack.study.execution.local import one_thread
from indextrack.study.storage.folder import load_policy, locked
from indextrack.study.storage.records import StoredPolicy

_DEFAULT_METHODS = ("adaptive", "rolling")  # of several `methods`, the first of these
_NOTABLE_IMPACT = 0.0005  # of the orders' value
_STALE_DAYS = 4  # beyond one period of the data; a long weekend is not stale


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """The trades for the last day of the data.

    Attributes:
        table: orders.csv: a row per order, sales first.
        method: The method that chose the target.
        date: The day whose prices were used.
        fees: Of all the orders, with their impact.
        tax: Set aside for the gains that they realise.
        cash: Left after the orders, their fees and the tax.
        error_before: The holdings' expected tracking error, as a fraction a year.
        error_after: The same after the orders.
        warnings: What to read before trading.
        held: The account as it was understood: each `asset` with its `shares`, `price` and `value`, and its
            `total_cost` and `value_in_file` where the file has them.
        cash_before: The cash that the account was given.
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

    def __repr__(self) -> str:
        money, weight = "{:,.2f}".format, "{:.2%}".format
        forms = {"price": money, "fee": money, "value": money, "weight": weight, "target": weight}
        forms |= {"impact": money, "participation": weight}
        lines = [
            *self._account(),
            f"Orders by {self.method}, at the prices of {self.date}:",
            self.table.to_string(index=False, formatters=forms)
            if len(self.table)
            else "There is nothing to trade: do nothing today.",
            f"Fees {self.fees:,.2f}, tax {self.tax:,.2f}, cash left {self.cash:,.2f}.",
            f"Expected tracking error: {self.error_before * 10_000:.0f} basis points a year before, "
            f"{self.error_after * 10_000:.0f} after.",
        ]
        return "\n".join(lines)

    def _account(self) -> list[str]:
        if self.held.empty:
            return []
        shown = self.held.dropna(axis=1, how="all")
        forms = dict.fromkeys(shown.columns[2:], "{:,.2f}".format) | {"shares": "{:,.10g}".format}
        stocks = self.held["value"].sum()
        return [
            f"The account, as read, at the prices of {self.date}:",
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
    market = study.source.load() if market is None else market
    portfolio, held, warnings = _portfolio(study, market)
    sizer = OrderSizer(market, portfolio, _lots(settings.lot, market), study.mandate)
    if not sizer.wealth:
        raise UserError(f"{settings.holdings} holds nothing; give cash=N.")

    target, frozen, about_target = _target(_for_this_account(study, sizer.wealth), market, saved, sizer.account)
    trades = sizer.towards(target, frozen)
    warnings += about_target
    lost = (target > 0) & (trades.weights == 0)
    if lost.any():
        warnings.append(
            f"Whole lots leave no room for {lost.sum()} of the target's names, {target[lost].sum():.1%} of it."
        )

    table = _table(market, sizer.prices, trades, target)
    warnings += _about_impact(study, market, trades.shares * sizer.prices)
    with locked(study.out):
        write_csv(table, study.out / "orders.csv")
    return Orders(
        table=table,
        method=study.methods[0],
        date=str(market.dates[-1]),
        fees=float(trades.fees.sum()),
        tax=trades.tax,
        cash=trades.cash,
        error_before=sizer.expected_error(sizer.account.weights),
        error_after=sizer.expected_error(trades.weights),
        warnings=(*_doubts(market), *warnings),
        held=held.reset_index(drop=True),
        cash_before=portfolio.cash,
    )


def _target(
    study: Study, market: Market, saved: StoredPolicy | None, whole: Account
) -> tuple[Floats, Bools, list[str]]:
    """The weight that the policy wants in each of the market's assets, those that stay as they are, and warnings."""
    values = whole.holdings
    window = study.windows.today(market)
    held = (values > 0) & (study.mandate.limits.weight_caps(market) > 0)
    past, _, note = study.windows.view(market, window, held)
    checks.show(study, market, note)
    checks.check_histories(study, market, [past])
    if tasks.uses_resamples(study.config, study.methods[0]) and not (saved and saved.state is not None):
        past = replace(past, resamples=tasks.draw_resamples(study, market, window)[0])
    columns = places(past.assets, market.assets)
    with one_thread():
        policy = restore_or_fit(study, past, saved)
        basis = None if whole.basis is None else whole.basis[columns]
        account = Account(values[columns], whole.wealth - values[columns].sum(), whole.wealth, basis, whole.losses)
        decision = decide(policy, past, account, study.mandate)
    target = np.zeros(len(market.assets))
    target[columns] = decision.weights

    frozen = np.zeros(len(market.assets), bool)
    # Orders are for one day, after which the shares are held whatever the decision says.
    frozen[columns] = replace(decision, hold=True).kept(account) | (past.halted & (account.holdings > 0))

    warnings = []
    young = [past.assets[column] for column in np.flatnonzero(past.halted & (account.holdings > 0))]
    if young:
        warnings.append(f"Kept as they are, with under windows.min_history days of prices: {listed(young)}.")
    outside = [name for name, value in zip(market.assets, values, strict=True) if value and name not in past.assets]
    if outside:
        warnings.append(f"Sold, since windows.universe leaves them out: {listed(outside)}.")
    if saved and saved.trained_until > str(market.dates[-1]):
        warnings.append(f"{study.settings.policy} was trained until {saved.trained_until}, after the data's last day.")
    warnings += [f"{study.methods[0]} {note}." for note in (*policy.notes, decision.note) if note]
    return target, frozen, warnings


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
    table = pd.DataFrame(columns)[trades.shares != 0]
    table = table.sort_values("shares", key=np.sign, kind="stable", ignore_index=True)
    whole = (table["shares"] % 1 == 0).all()
    return table.astype({"shares": int}) if whole else table


def _about_impact(study: Study, market: Market, orders: Floats) -> list[str]:
    if market.volume is None:
        return []
    usual = liquidity(market, len(market) - 1)
    warnings = []
    large = [market.assets[each] for each in np.flatnonzero(np.abs(orders) > LARGEST_ORDER * usual.traded_value[0])]
    if large:
        warnings.append(
            f"The orders in {listed(large)} are above {LARGEST_ORDER:.0%} of a day's volume, where the square-root "
            "law gives only an order of magnitude; spread them over days."
        )
    uncharged = impact_of(orders, usual.impact[0]).sum()
    if not study.mandate.costs.impact and uncharged > _NOTABLE_IMPACT * np.abs(orders).sum():
        warnings.append(f"Impact is off, but these orders would lose about {uncharged:,.0f} to it; try costs=market.")
    return warnings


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
    if isinstance(study.method(study.methods[0]), Adaptive):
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


def restore_or_fit(study: Study, past: Market, saved: StoredPolicy | None) -> Policy:
    method = study.method(study.methods[0])
    if saved and saved.state is not None and isinstance(method, Restorable):
        return method.restore(saved.state, study.mandate)
    return tasks.fit_policy(study, study.methods[0], past, study.settings.seed)


def _portfolio(study: Study, market: Market) -> tuple[Portfolio, pd.DataFrame, list[str]]:
    """The portfolio, the same as `Orders.held`, and warnings."""
    settings, prices = study.settings, np.nan_to_num(market.prices[-1])
    shares, average_costs = np.zeros(len(prices)), prices.copy()
    columns = ["asset", "shares", "price", "value", "value_in_file", "total_cost"]
    if settings.holdings is None:
        return Portfolio(shares, settings.cash, average_costs), pd.DataFrame(columns=columns), []
    path, taxed = Path(settings.holdings).expanduser(), settings.tax.rate > 0
    held, warnings = holdings.on_market(holdings.read_holdings(path, study.source.reading("holdings"), taxed), market)
    places = held.index.to_numpy(int)
    shares[places] = held["shares"]
    if taxed and held["total_cost"].isna().any():
        warnings.append(f"{path} has no column average_cost or total_cost, so no tax was set aside.")
    elif taxed:
        average_costs[places] = held["total_cost"] / held["shares"]
    return Portfolio(shares, settings.cash, average_costs), held[columns], warnings


def _lots(lot: int | dict[str, int], market: Market) -> Floats:
    sizes = lot if isinstance(lot, dict) else {"default": lot}
    if unknown := sorted(set(sizes) - {*market.assets, "default"}):
        raise UserError(f"lot names {', '.join(unknown)}, which the data lacks; check the spelling.")
    return np.array([sizes.get(asset, sizes.get("default", 1)) for asset in market.assets], float)


def _doubts(market: Market) -> list[str]:
    doubts = []
    age = (np.datetime64("today") - market.dates[-1]).astype(int)
    if age > _STALE_DAYS + 365 // market.periods_per_year:
        doubts.append(f"The data is stale: it ends on {market.dates[-1]}, {age} days ago. Update it before trading.")
    if not market.as_traded:
        doubts.append(
            "The prices may be adjusted, and then are not what a share costs; check them, or give data.close."
        )
    return doubts
