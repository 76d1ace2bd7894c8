"""Today's orders: a backtest's policy, asked once on the last day of the data."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack import archive
from indextrack.arrays import Floats
from indextrack.config.compose import flatten
from indextrack.config.study import Study
from indextrack.data.holdings import read_holdings
from indextrack.data.reading.lists import places
from indextrack.errors import UserError
from indextrack.fund.orders import Desk, Portfolio
from indextrack.fund.policy import Account, Policy
from indextrack.fund.simulator import decide
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.methods.method import Restorable
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.study import checks, tasks
from indextrack.study.execution.local import one_thread
from indextrack.study.storage.folder import locked

_STALE_DAYS = 4  # beyond one period of the data; a long weekend is not stale


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    table: pd.DataFrame
    """orders.csv: a row per order, sales first."""
    method: str
    date: str
    fees: float
    tax: float
    cash: float
    """Left after the orders, their fees and the tax."""
    error_before: float
    error_after: float
    """Expected tracking error, as a fraction a year."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        money, weight = "{:,.2f}".format, "{:.2%}".format
        forms = {"price": money, "fee": money, "value": money, "weight": weight, "target": weight}
        lines = [
            f"Orders by {self.method}, at the prices of {self.date}:",
            self.table.to_string(index=False, formatters=forms) if len(self.table) else "There is nothing to trade.",
            f"Fees {self.fees:,.2f}, tax {self.tax:,.2f}, cash left {self.cash:,.2f}.",
            f"Expected tracking error: {self.error_before * 10_000:.0f} basis points a year before, "
            f"{self.error_after * 10_000:.0f} after.",
        ]
        return "\n".join(lines)


def make_orders(study: Study, market: Market | None = None) -> Orders:
    """Writes orders.csv."""
    settings, saved = study.settings, None
    if settings.holdings is None and not settings.cash:
        raise UserError("There is nothing to invest; give holdings=FILE, cash=N or both.")
    if settings.policy:
        saved = archive.load(Path(settings.policy).expanduser(), "policy")
    study = _for_one_method(study, saved)
    study.check()
    market = study.source.load() if market is None else market
    portfolio, warnings = _portfolio(study, market)
    desk = Desk(market, portfolio, _lots(settings.lot, market), study.mandate)
    if not desk.wealth:
        raise UserError(f"{settings.holdings} holds nothing; give cash=N.")

    window = study.windows.today(market)
    checks.check_data(study, market, [window])
    past = replace(study.windows.view(market, window)[0], resamples=tasks.draw_resamples(study, market, window)[0])
    columns, values = places(past.assets, market.assets), portfolio.shares * desk.prices
    with one_thread():
        policy = _policy(study, past, saved)
        account = Account(values[columns], desk.wealth - values[columns].sum(), desk.wealth)
        decision = decide(policy, past, account, study.mandate)
    target = np.bincount(columns, decision.weights, len(market.assets)).astype(float)
    trades = desk.towards(target)

    names = np.array(market.assets, object)
    if (outside := (values > 0) & ~np.isin(names, past.assets)).any():
        warnings.append(f"Sold, since windows.universe leaves them out: {listed(list(names[outside]))}.")
    if (lost := (target > 0) & (trades.weights == 0)).any():
        warnings.append(
            f"Whole lots leave no room for {lost.sum()} of the target's names, {target[lost].sum():.1%} of it."
        )
    if saved and saved["trained_until"] > str(market.dates[-1]):
        warnings.append(f"{settings.policy} was trained until {saved['trained_until']}, after the data's last day.")
    warnings += [f"{study.methods[0]} {note}." for note in (*policy.notes, decision.note) if note]

    table = pd.DataFrame({"asset": names, "shares": trades.shares, "price": desk.prices, "fee": trades.fees})
    table = table.assign(value=trades.shares * desk.prices, weight=trades.weights, target=target)
    table = table[trades.shares != 0].sort_values("shares", key=np.sign, kind="stable", ignore_index=True)
    table = table.astype({"shares": int if (table["shares"] % 1 == 0).all() else float})
    with locked(study.out):
        write_csv(table, study.out / "orders.csv")
    errors = desk.expected_error(values / desk.wealth), desk.expected_error(trades.weights)
    figures = float(trades.fees.sum()), trades.tax, trades.cash, *errors
    return Orders(table, study.methods[0], str(market.dates[-1]), *figures, (*_doubts(market), *warnings))


def _for_one_method(study: Study, saved: archive.State | None) -> Study:
    if saved is None:
        if len(study.methods) > 1 and "rolling" not in study.methods:
            raise UserError(f"Orders come from one method; choose it, as in methods=[{study.methods[0]}].")
        return Study(study.config | {"methods": study.methods if len(study.methods) == 1 else ["rolling"]})

    def classes(node: dict) -> dict:
        return {key: value for key, value in flatten(node).items() if key.endswith("_target_")}

    # A file must not be able to name code to run, so its classes must be those of the configuration.
    name, node, path = saved["method"], saved["settings"], study.settings.policy
    if classes(node) != classes(study.config["method"].get(name, {})):
        raise UserError(f"{path} needs method.{name} with {classes(node)}; give the settings that it was made with.")
    if len(study.methods) == 1 and study.methods != (name,):
        raise UserError(f"{path} is a policy of {name}, not of {study.methods[0]}; remove `methods` or `policy`.")
    return Study(
        study.config | {"methods": [name], "method": study.config["method"] | {name: node}, "seed": saved["seed"]}
    )


def _policy(study: Study, past: Market, saved: archive.State | None) -> Policy:
    method = study.method(study.methods[0])
    if saved and isinstance(method, Restorable):
        return method.restore(saved["state"], study.mandate)
    return tasks.fit_policy(study, study.methods[0], past, study.settings.seed)


def _portfolio(study: Study, market: Market) -> tuple[Portfolio, list[str]]:
    settings, prices = study.settings, np.nan_to_num(market.prices[-1])
    if settings.holdings is None:
        return Portfolio(np.zeros(len(prices)), settings.cash, prices), []
    path, reading, taxed = Path(settings.holdings).expanduser(), study.source.reading("holdings"), settings.tax.rate > 0
    shares, costs, warnings = read_holdings(path, reading, market, taxed)
    if taxed and costs is None:
        warnings.append(f"{path} has no column average_cost or total_cost, so no tax was set aside.")
    return Portfolio(shares, settings.cash, prices if costs is None else costs / np.maximum(shares, 1e-300)), warnings


def _lots(lot: int | dict[str, int], market: Market) -> Floats:
    sizes = lot if isinstance(lot, dict) else {"default": lot}
    if unknown := sorted(set(sizes) - {*market.assets, "default"}):
        raise UserError(f"lot names {', '.join(unknown)}, which the data lacks; check the spelling.")
    return np.array([sizes.get(asset, sizes.get("default", 1)) for asset in market.assets], float)


def _doubts(market: Market) -> list[str]:
    doubts, age = [], (np.datetime64("today") - market.dates[-1]).astype(int)
    if age > _STALE_DAYS + 365 // market.periods_per_year:
        doubts.append(f"The data is stale: it ends on {market.dates[-1]}, {age} days ago. Update it before trading.")
    if not market.as_traded:
        doubts.append(
            "The prices may be adjusted, and then are not what a share costs; check them, or give data.close."
        )
    return doubts
