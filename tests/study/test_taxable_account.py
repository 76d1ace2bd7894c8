"""Studies on the engine of shares: following `orders`, every method, untidy markets, and the files that they write."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import indextrack
from indextrack.config.study import Study
from indextrack.market.actions import Entitlements
from indextrack.study import stages
from indextrack.study.orders import make_orders
from indextrack.study.session import Session
from indextrack.tax.ledger import Ledger

from cases import every_method, named, study, synthetic, write
from cases import market as market_of

PAYING = "data.dividend_yield=0.03", "data.split_above=140"
ACCOUNT = "preset=us_account", *PAYING
DEPOSITS = {str(day.date()): 300 for day in pd.bdate_range("2003-02-10", "2004-12-10", freq="40B")}


def flows(amounts):
    return "fund.flows=" + write("flows.csv", "date,amount\n" + "".join(f"{d},{a}\n" for d, a in amounts.items()))


def untidy_market():
    """S1 halts, S2 leaves the index, S3 vanishes, S4 spins off S8 and merges into S5, and S6 splits 3 for 2."""
    market = synthetic(*PAYING, "data.noise_inputs=true")
    prices, adjusted, member = market.prices.copy(), market.adjusted.copy(), np.ones(market.prices.shape, bool)
    row = {name: int(np.searchsorted(market.dates, np.datetime64(name))) for name in ("2003-05", "2003-09", "2004-03")}
    spin, split, merge = row.values()
    worth = prices[spin, 7] / 7
    prices[spin:, 3] *= 1 - worth / prices[spin, 3]
    prices[split:, 5] /= 1.5
    member[split + 9 :, 1] = False
    for column, gap in (
        (0, slice(spin + 12, spin + 21)),
        (2, slice(merge - 30, None)),
        (3, slice(merge + 1, None)),
        (7, slice(spin)),
    ):
        prices[gap, column] = adjusted[gap, column] = np.nan
    paid = market.entitlements
    paid = paid.only(~np.isnan(prices[np.searchsorted(market.dates, paid.days), paid.columns]))
    more = Entitlements.of(
        market.dates[[spin, split, merge]],
        np.array([3, 5, 3]),
        splits=np.array([1, 1.5, 1]),
        capital=np.array([0, 0, prices[merge, 3] / 4]),
        received=np.array([worth, 0, 0.75 * prices[merge, 3]]),
        children=np.array([7, -1, 4]),
        ratios=np.array([1 / 7, 0, 0.75 * prices[merge, 3] / prices[merge, 4]]),
        merges=np.array([False, False, True]),
    )
    both = {name: np.append(values, getattr(more, name)) for name, values in vars(paid).items()}
    delisted = np.zeros(prices.shape, bool)
    delisted[merge:, 3] = True
    panels = {"prices": prices, "adjusted": adjusted, "member": member, "delisted": delisted}
    return replace(market, **panels, entitlements=Entitlements.of(**both), rate=None)


class Owner:
    """Keeps an account's shares and cash from its trades and the market alone, with no code of the engine's."""

    def __init__(self, market, cash, whole=True):
        self.market, self.cash, self.shares, self.whole = market, cash, np.zeros(len(market.assets)), whole

    def arrive(self, row):
        today, prices = self.market.entitlements, self.market.prices[row]
        today = today.only(today.days == self.market.dates[row])
        for each in pd.DataFrame(vars(today)).itertuples():
            self.shares[each.columns] *= each.splits
            held = self.shares[each.columns]
            self.cash += held * (each.dividends + each.capital)
            self.shares[each.children] += held * each.ratios
            self.shares[each.columns] *= not each.merges
        fractions = (self.shares - np.floor(self.shares + 1e-9)) * self.whole
        self.cash, self.shares = self.cash + np.nansum(fractions * prices), self.shares - fractions

    def trade(self, orders):
        for order in orders.itertuples():
            self.shares[self.market.assets.index(order.asset)] += order.shares
            self.cash -= order.shares * order.price + order.fee


def days_of(results, market, amounts):
    """Each day's row, its trades, and its deposit less its tax."""
    daily, wealth = results.daily, results.config["fund"]["wealth"]
    opening = daily.groupby("window")["wealth"].last().shift(fill_value=wealth)
    first = int(np.searchsorted(market.dates, daily["date"].iloc[0].to_datetime64())) - 1
    for row, tax in enumerate(daily["tax"] * daily["window"].map(opening), start=first):
        day = market.dates[row]
        yield row, results.trades[results.trades["date"] == day], amounts.get(str(day), 0), tax


def stated(broker, day, history):
    """The settings and the files of `orders`, from a broker's ledger and its lines of trades."""
    lots = [f"{a},{lot.acquired},{lot.held_since},{lot.shares},{lot.shares * lot.cost}" for a, lot in broker.lots()]
    held = write("held.csv", "\n".join(["asset,acquired,held_since,shares,total_cost", *lots])) if lots else None
    if broker.tax.is_paid_at_the_trade:
        return {"holdings": held, "losses": broker.netting.losses(day) * broker.tax.is_levied}
    year, (short, long) = broker.netting.year(day), broker.netting.carried_into(day)
    return {
        "holdings": held,
        "history": write("history.csv", "\n".join(["date,asset,shares,price,total_cost,acquired", *history])),
        "gains": {"short": year.short, "long": year.long},
        "losses": {"short": short, "long": long * (broker.tax.netting == "by_term")},
    }


@pytest.mark.parametrize(
    "terms",
    [
        ("methods=[equal]", "costs=ib"),
        ("methods=[harvest]", "tax.matching=least_tax"),
        ("methods=[adaptive]", "tax=none", "costs=ib", "limits.max_assets=5"),
        ("methods=[adaptive]",),
        ("methods=[adaptive]", "tax=italy", "costs=ib", "lot=2"),
        ("methods=[ppo]", "tax=germany"),
    ],
    ids=" ".join,
)
def test_following_orders_by_hand_gives_the_backtests_trades(terms):
    """The owner gives `orders` what a broker states: the lots, the cash, the recent trades, the gains and losses."""
    own = study(*ACCOUNT, "fund.wealth=5000", flows(DEPOSITS), *terms)
    market, name = own.source.load(), own.methods[0]
    results, owner, broker = stages.run(own, market), Owner(market, 5000), Ledger(own.mandate.tax)
    decided, compared, history = results.weights.groupby("date")["window"].first(), 0, []
    for row, trades, deposit, tax in days_of(results, market, DEPOSITS):
        day, today = market.dates[row].item(), market.entitlements.only(market.entitlements.days == market.dates[row])
        owner.arrive(row)
        for column, split, dividend in zip(today.columns, today.splits, today.dividends, strict=True):
            broker.split(market.assets[column], split)
            broker.dividend(day, market.assets[column], dividend)
        due = broker.netting.due(day)
        owner.cash += deposit - due
        orders = trades.iloc[:0]
        if (window := decided.get(pd.Timestamp(day))) is not None:
            given = stated(broker, day, history) | {"cash": float(owner.cash)}
            today = own.config | given | {"policy": f"results/policies/{name}/{window}-0.npz", "out": "today"}
            orders = make_orders(Study(today), market.take(slice(row + 1))).table
            compared += len(orders)
        columns = ["asset", "shares", "price"]
        assert orders[columns].to_numpy().tolist() == trades[columns].to_numpy().tolist(), day
        assert orders["fee"].tolist() == pytest.approx(trades["fee"].tolist())
        owner.trade(orders)
        for order in orders.itertuples():
            if order.shares > 0:
                broker.buy(day, order.asset, order.shares, order.value, order.fee)
                history.append(f"{day},{order.asset},{order.shares},{order.price},,")
            else:
                price = order.price + order.fee / order.shares
                lots = broker.sell(day, order.asset, -order.shares, -order.value, order.fee)
                rows = [(day, order.asset, -lot.shares, price, lot.shares * lot.cost, lot.acquired) for lot in lots]
                history += [",".join(map(str, row)) for row in rows]
        broker.netting.close(day)
        owner.cash -= broker.netting.due(day) - due
        assert broker.netting.due(day) == pytest.approx(tax, abs=1e-6) and owner.cash >= -1e-9
        broker.netting.paid += broker.netting.due(day)
    assert compared == len(results.trades) > 20


def check_books(results, market, amounts):
    """The trades, the flows and the tax explain each day's wealth, and the cash never falls below zero."""
    owner = Owner(market, results.config["fund"]["wealth"], results.config["fund"]["whole_shares"])
    last_prices = pd.DataFrame(market.prices).ffill().fillna(0).to_numpy()
    for (row, trades, deposit, tax), wealth in zip(
        days_of(results, market, amounts), results.daily["wealth"], strict=True
    ):
        owner.trade(trades)
        owner.cash += deposit - tax
        assert owner.cash > -1e-6 and owner.shares.min() > -1e-9
        assert not np.isnan(
            market.prices[row, [market.assets.index(each) for each in set(trades["asset"]) - {"S3"}]]
        ).any()
        owner.arrive(row + 1)
        assert owner.cash + owner.shares @ last_prices[row + 1] == pytest.approx(wealth, rel=1e-10)
    lots = results.lots.groupby("asset")["shares"].sum().reindex(market.assets, fill_value=0)
    assert lots.to_numpy() == pytest.approx(owner.shares, abs=1e-7) and not lots[["S2", "S3", "S4"]].any()
    assert results.tax_years["tax"].sum() == pytest.approx(
        (results.table["tax"] * results.daily.groupby("window")["wealth"].last().shift(fill_value=1e5).to_numpy()).sum()
    )


MOVES = {"2003-03-05": 20_000, "2003-05-21": -30_000, "2004-04-15": -5000, "2004-08-02": 1000}


@pytest.mark.parametrize("name", every_method())
def test_every_method_runs_an_account_through_an_untidy_market(name):
    key, *own = named(name)
    market = untidy_market()
    slower = [f"method.{key}.every=42"] * (key in ("cap", "smc", "skfolio", "adp"))
    results = stages.run(study(*ACCOUNT, f"methods=[{key}]", *own, *slower, flows(MOVES)), market)
    check_books(results, market, MOVES)
    assert results.trades["shares"].dtype == int


@pytest.mark.parametrize(
    "terms",
    [
        ("fund.whole_shares=false", "tax.matching=least_tax", "tax.outside_gains=1e6"),
        ("fund.whole_shares=false", "tax=italy", "tax.matching=lifo", "fund.rebalance_days=5", "methods=[equal]"),
        ("tax=italy", "tax.matching=fifo", "costs=ib", "costs.purchase_fraction=0.002", "costs.per_rebalance=2"),
        ("tax=germany", "costs=market", "costs.impact=1", "fund.delist_return=-0.5", "fund.in_kind=true"),
        ("limits.max_weight=0.3", "limits.max_assets=4", "limits.max_invested=0.9", "lot=10"),
        ("methods=[equal]", "fund.rebalance_days=5", "limits.max_weight=0.2", "windows.universe=throughout"),
    ],
    ids=" ".join,
)
def test_it_works_with_the_other_features(terms):
    market, own = untidy_market(), study(*ACCOUNT, "methods=[adaptive]", *terms, flows(MOVES))
    results = stages.run(own, market)
    check_books(results, market, MOVES)
    assert results.table["max_weight"].max() < 1.3 * (own.mandate.limits.max_weight or 1)
    bought = results.trades.loc[results.trades["shares"] > 0, "shares"]
    assert not own.mandate.fund.whole_shares or (bought % own.settings.lot == 0).all()


@pytest.mark.parametrize("objective", ["value", "shortfall"])
def test_it_works_under_each_objective(objective):
    table = stages.run(study(*ACCOUNT, "methods=[equal]", f"objective={objective}"), untidy_market()).table
    assert np.isfinite(table[["score", "tax_alpha", "tax_alpha_if_sold"]]).all(axis=None)
    assert (table["vte"] < table["vte_no_cash"]).all() == (objective == "value")


@dataclass
class BuyAndHold(indextrack.Policy):
    """Never expects cash below zero."""

    every: int = 1

    def fit(self, history, mandate, rng):
        return self

    def decide(self, past, account):
        if account.holdings.any():
            return indextrack.Decision(account.weights, no_trade=True)
        return indextrack.Decision(past.tradable / past.tradable.sum(), hold=True)


@pytest.mark.parametrize("terms", [(), ("fund.whole_shares=false", "fund.dividends=reinvested")])
def test_a_method_that_never_trades_still_pays_its_redemptions_and_its_tax(terms, monkeypatch):
    monkeypatch.setattr("troubles.BuyAndHold", BuyAndHold, raising=False)
    own = (
        "+method.own._target_=troubles.BuyAndHold",
        "methods=[own]",
        "windows.start=2003-12-01",
        "windows.end=2004-05-03",
    )
    results = stages.run(study(*ACCOUNT, *own, *terms, flows({"2003-12-15": -2000})))
    assert results.daily["tax"].sum() > 0 and results.trades["shares"].min() < 0
    assert "own has a score if sold of" in repr(results)


@dataclass
class Switch(indextrack.Policy):
    """Holds the first stock, and on `day` moves this part of it to the second."""

    part: float
    every: int = 1
    day: str = "2003-12-01"

    def fit(self, history, mandate, rng):
        return self

    def decide(self, past, account):
        moved = self.part * (past.dates[-1] >= np.datetime64(self.day))
        return indextrack.Decision(np.array([1 - moved, moved]), hold=True)


@pytest.mark.parametrize("part", [0, 0.5, 1])
@pytest.mark.parametrize(("tax", "rate"), [("us", 0.408), ("italy", 0.26)])
def test_the_score_if_sold_is_the_same_whenever_a_gain_is_realised(part, tax, rate, monkeypatch):
    """Two stocks and the index double together, so the score is the tax on a gain of the whole stake."""
    monkeypatch.setattr("troubles.Switch", Switch, raising=False)
    days = pd.bdate_range("2001-01-02", "2003-12-31").to_numpy("M8[D]")
    levels = np.where(days < np.datetime64("2003-06-01"), 100.0, 200.0)
    levels[:400] += np.arange(400) % 2
    own = "+method.own._target_=troubles.Switch", f"+method.own.part={part}", "methods=[own]", f"tax={tax}"
    terms = "costs.proportional=0", "fund.whole_shares=false", "windows.start=2003-01-02", "windows.end=2003-12-31"
    results = stages.run(study("preset=us_account", *own, *terms), market_of(np.c_[levels, levels], levels, days))
    years = len(results.daily) / results.periods_per_year
    assert results.summary["score_if_sold"].item() == pytest.approx(1e4 * rate / years)


@pytest.mark.parametrize(
    ("last_day", "settings", "said"),
    [
        ("2005-01-03", [], "The test ends in January"),
        ("2005-01-03", ["fund.continuous=false"], "Each window ends in January"),
        ("2004-12-31", [], None),
        ("2005-01-03", ["tax.deduction=0"], None),
    ],
)
def test_a_refund_from_a_year_that_has_barely_begun_is_warned_of(last_day, settings, said, monkeypatch):
    """Half of 100,000 is lost and realised in 2004, so 2005 deducts another 3,000 at 40.8%."""
    monkeypatch.setattr("troubles.Switch", Switch, raising=False)
    days = pd.bdate_range("2001-01-02", last_day).to_numpy("M8[D]")
    levels = np.where(days < np.datetime64("2004-06-01"), 100.0, 50.0)
    levels[:400] += np.arange(400) % 2
    own = "+method.own._target_=troubles.Switch", "+method.own.part=1", "+method.own.day=2004-10-01", "methods=[own]"
    terms = "costs.proportional=0", "fund.whole_shares=false", "fund.other_starts=false", "windows.first=2004"
    results = stages.run(
        study("preset=us_account", *own, *terms, *settings), market_of(np.c_[levels, levels], levels, days)
    )
    found = [alert for alert in results.alerts if "ends in January" in alert]
    assert [alert.startswith(said) and "refunds 1,224 to own" in alert for alert in found] == [True] * bool(said)


def test_no_trade_depends_on_a_later_day():
    market = untidy_market()
    row = int(np.searchsorted(market.dates, np.datetime64("2003-10-15")))
    later = np.where(
        np.arange(len(market))[:, None] > row, np.random.default_rng(0).lognormal(0, 0.2, market.prices.shape), 1
    )
    paid = replace(
        market.entitlements,
        dividends=market.entitlements.dividends * (1 + (market.entitlements.days > market.dates[row])),
    )
    other = replace(market, prices=market.prices * later, adjusted=market.adjusted * later, entitlements=paid)
    own = study(*ACCOUNT, "methods=[adaptive]", "windows.last=2003", flows(MOVES))
    first, second = (stages.run(own, each).trades for each in (market, other))
    assert not first.equals(second)
    assert first[first["date"] <= market.dates[row]].equals(second[second["date"] <= market.dates[row]])


def test_windows_make_no_difference_and_a_study_resumes_from_its_stored_account():
    market, terms = untidy_market(), (*ACCOUNT, "methods=[equal]", flows(MOVES))
    stages.run(study(*terms, "windows.last=2003"), market)
    stored = Path("results/backtests/equal/2003-0.npz").stat().st_mtime_ns
    yearly = stages.run(study(*terms), market)
    assert Path("results/backtests/equal/2003-0.npz").stat().st_mtime_ns == stored
    whole = stages.run(study(*terms, "windows.start=2003-01-01", "windows.end=2005-01-03", "out=whole"), market)
    for name in ("trades", "tax_years", "lots"):
        pd.testing.assert_frame_equal(getattr(yearly, name), getattr(whole, name))
    for name in ("tax_alpha", "tax_alpha_if_sold"):
        assert yearly.table[name].sum() == pytest.approx(whole.table[name].sum())
    pd.testing.assert_frame_equal(yearly.final_wealth, whole.final_wealth)
    assert not stages.run(study(*terms, "lot=7"), market).trades.equals(yearly.trades)


def test_a_steering_methods_whole_shares_depend_on_adaptives_forecast_though_its_own_copy_is_fixed():
    def fingerprint(*more):
        own = study(*ACCOUNT, "methods=[direct]", *more)
        own.config["method"]["direct"]["adaptive"]["half_life"] = 100
        session = Session(own, ExitStack(), "")
        session.market = synthetic(*PAYING)
        return session.task_ids(["direct"])[0].backtest_fingerprint

    assert fingerprint() == fingerprint() != fingerprint("method.adaptive.half_life=50")


def test_the_files_and_the_ranking_as_if_sold():
    results = stages.run(study(*ACCOUNT, "methods=[equal,adaptive]"))
    headers = {name: Path(f"results/{name}.csv").read_text().partition("\n")[0] for name in ("trades", "tax_years")}
    assert headers == {
        "trades": "method,seed,date,asset,shares,price,fee",
        "tax_years": "method,seed,year,short,long,disallowed,dividends,tax,carried",
    }
    assert results.tax_years["year"].tolist() == [2003, 2004, 2005] * 2 and not results.alerts
    assert indextrack.read_results("results").lots.equals(results.lots)
    assert "tax alpha if sold" in repr(results) and "first in, first out" in Path("results/report.html").read_text()

    kept_ahead = results.table.assign(score=np.where(results.table["method"] == "equal", 1, 2))
    owes_more = replace(results, table=kept_ahead.assign(wealth_if_sold=kept_ahead["wealth"] * kept_ahead["score"] / 2))
    assert owes_more.choice == "adaptive" and "If the account is kept instead, equal" in repr(owes_more)
    assert owes_more.significance.errors["score"].tolist() == pytest.approx([2, 1])

    one_failed = replace(owes_more, missing=pd.DataFrame({"method": ["equal"], "window": 2003, "seed": 0}))
    assert one_failed.significance.errors["method"].tolist() == ["adaptive"]

    write("results/lots.csv", "the user's own")
    assert stages.run(study("preset=account", "methods=[rolling]")).trades.empty
    assert not Path("results/trades.csv").exists() and Path("results/lots.csv").exists()


def test_a_fund_that_restarts_has_its_tables_by_window_and_data_without_dividends_is_named():
    results = stages.run(study("tax=us", "methods=[equal]", "fund.rebalance_days=null"))
    assert results.tax_years[["window", "year"]].to_numpy().tolist() == [
        [2003, 2003],
        [2003, 2004],
        [2004, 2004],
        [2004, 2005],
    ]
    assert (results.table["tax"] != 0).all() and "The data states no dividends" in results.alerts[0]


@pytest.mark.parametrize("terms", [(), ("fund.whole_shares=false", "tax.matching=least_tax")], ids=str)
def test_the_methods_that_see_lots_harvest_losses_and_wash_none(terms):
    market = synthetic(*PAYING, "data.drift=-0.15", "data.assets=24")
    own = "methods=[equal,harvest,adaptive,ppo]", "tax.outside_gains=1e6", "windows.last=2003", flows(DEPOSITS)
    years = stages.run(study(*ACCOUNT, *own, *terms), market).tax_years.groupby("method").sum()
    assert years["disallowed"]["equal"] > 100 and not years["disallowed"].drop("equal").any()
    assert (years["short"] + years["long"]).drop("equal").max() < -2000


OLD_LOTS = "asset,acquired,shares,total_cost\nS1,1999-03-01,600,6000\nS1,2002-11-01,50,9000\nS2,2001-05-01,100,2000\n"


def test_a_backtest_starts_from_an_export_and_its_yardstick_sells_that_for_the_fund():
    """Nothing is traded, and the prices stand still from the first day on."""
    days = pd.bdate_range("2001-01-02", "2004-06-30").to_numpy("M8[D]")
    levels = np.full(len(days), 100.0)
    levels[:400] += np.arange(400) % 2
    market = replace(market_of(np.c_[levels, levels], levels, days), assets=("S1", "S2"))
    account = f"holdings={write('lots.csv', OLD_LOTS)}", "cash=50", "losses={long:1000}", "gains={short:300}"
    terms = "methods=[harvest]", "method.harvest.threshold=1", "costs.proportional=0", "fund.index_fund_fee=0"
    results = stages.run(study("preset=us_account", *account, *terms, "windows.start=2003-01-02"), market)
    assert results.trades.empty and results.lots["total_cost"].tolist() == [6000, 9000, 2000]
    assert results.config["fund"]["wealth"] == 75_050 and not results.tax_years["tax"].round(9).any()
    # Selling at once nets 62,000 long-term against 4,000 short-term, and undoes the deduction that was counted on.
    at_once = 0.238 * (62_000 - 4000 + 300 - 1000) + 0.408 * 700
    wealth = results.final_wealth.iloc[0][["wealth", "wealth_if_sold", "index_fund", "index_fund_if_sold"]]
    assert wealth.tolist() == pytest.approx([75_050, 75_050 - 0.238 * 58_000, 75_050 - at_once, 75_050 - at_once])


def test_a_backtest_leaves_an_old_portfolio_within_each_years_budget_and_follows_an_edit_of_its_file():
    market, terms = untidy_market(), (*ACCOUNT, "methods=[adaptive]", f"holdings={write('lots.csv', OLD_LOTS)}")
    results = stages.run(study(*terms, "tax.gains_budget=5000"), market)
    gains = (results.tax_years["short"] + results.tax_years["long"])[:2]
    assert gains.min() > 3500 and not results.table["notes"].str.contains("gains_budget").any()
    assert gains[0] <= 5000 and results.table["tracking_error"].is_monotonic_decreasing
    kept = stages.run(study(*terms, "keep=[S2]", "windows.last=2003"), market)
    assert kept.lots.groupby("asset")["shares"].sum()["S2"] >= 100 and len(kept.weights["date"].unique()) < 20
    write("lots.csv", OLD_LOTS.replace("600,", "700,"))
    assert not stages.run(study(*terms, "keep=[S2]", "windows.last=2003"), market).lots.equals(kept.lots)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (("windows.first=2002",), "windows.start=2002-11-01 or later"),
        (("fund.continuous=false",), "fund.continuous"),
        (("history=later.csv",), "could not have known them"),
        (("keep=S1", "fund.rebalance_days=5"), "rebalance_days=null"),
        (("methods=[adaptive]", "tax.gains_budget=5", "objective=value"), "objective.cash_rule=0"),
    ],
)
def test_a_backtest_refuses_an_export_that_it_cannot_start_from(terms, message):
    write("later.csv", "date,asset,shares,price\n2003-06-02,S1,5,100\n")
    with pytest.raises(indextrack.UserError, match=message):
        stages.run(study(*ACCOUNT, f"holdings={write('lots.csv', OLD_LOTS)}", *terms))
