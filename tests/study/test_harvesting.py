"""Orders for an account with lots: no wash sale, the lots and the tax that they list, and the owner's restrictions."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from accounts import STOCKS, random_market
from lot_accounts import ACCOUNT, Lots, random_lots, random_terms

from indextrack import UserError
from indextrack.market.actions import Actions
from indextrack.study import orders as listing

from cases import study, write

WHOLE, INDEX_SHARES = random_market(np.random.default_rng(0))
MARKET = WHOLE.take(slice(None), np.arange(STOCKS))
MARKET = replace(MARKET, weights=MARKET.prices * INDEX_SHARES[:STOCKS] / MARKET.index[:, None])
DAY = MARKET.dates[-1].item()
AMPLE, LEAST_TAX = "tax.outside_gains=1e6", "tax.matching=least_tax"


@pytest.fixture(autouse=True)
def without_choices(monkeypatch):
    monkeypatch.setattr(listing, "choices", lambda *_: pd.DataFrame())


def warned(orders, text):
    return any(text in warning for warning in orders.warnings)


def is_forced(account, limits):
    """Whether a limit is broken, or the withdrawal is about as large as the stocks that have no recent lot."""
    values, recent = account.values, list({asset for asset, age, *_ in account.lots if age <= 30})
    weights = values.to_numpy() / (values.sum() + account.cash)
    breaks_a_limit = set(limits.breaches(weights * 1.01, account.market)) - {"max_invested"}
    return (
        bool(breaks_a_limit) or values[recent].sum() > 0.95 * (limits.max_invested or 1) * values.sum() + account.cash
    )


@pytest.mark.parametrize("seed", range(32))
def test_no_order_washes_a_loss_unless_a_limit_or_a_withdrawal_forces_it_and_then_it_says_so(seed):
    rng = np.random.default_rng(seed)
    account, (matching, terms) = random_lots(rng), random_terms(rng)
    if seed % 4 == 3:
        terms = ["methods=[harvest]", *(each for each in terms if "max_assets" not in each and "min_" not in each)]
    orders, limits = account.orders(*terms), study(*ACCOUNT, *terms).mandate.limits
    replayed = {order.asset: account.replayed(order, matching) for order in orders.table.itertuples()}
    washed = [asset for asset, (*_, disallowed) in replayed.items() if disallowed]
    assert not washed or is_forced(account, limits)
    said = [warning for warning in orders.warnings if warning.startswith("These orders wash")]
    assert [asset for asset in replayed if f" {asset} (" in "".join(said)] == washed

    gains = np.sum([(0, 0, 0), *replayed.values()], axis=0)[:2]
    assert orders.tax_by_kind["gain"].to_numpy() == pytest.approx(gains, abs=1e-6)
    assert washed or orders.lots_sold["gain"].sum() == pytest.approx(gains.sum(), abs=1e-6)
    values = account.values.add(orders.table.set_index("asset")["value"], fill_value=0)[list(account.market.assets)]
    weights = values.round(7).to_numpy() / (values.sum() + orders.cash)
    assert orders.cash >= 0 and weights.min() >= 0 and not limits.broken(weights, account.market, False)


def replica(cash=0.0, losses=(), **own):
    """The index's shares, bought long ago at today's prices; but `own` has a stock's lots as (age, part, cost)."""
    lots = [
        (asset, age, round(part * shares), cost)
        for asset, shares in zip(MARKET.assets, INDEX_SHARES, strict=False)
        for age, part, cost in own.get(asset, [(800, 1, 1.0)])
    ]
    return Lots(MARKET, lots, cash, losses)


def traded(orders):
    return orders.table.set_index("asset")["shares"].to_dict()


def sales(orders):
    return {asset: shares for asset, shares in traded(orders).items() if shares < 0}


def test_a_loss_is_harvested_for_an_owner_who_can_use_it_and_not_for_one_who_carries_plenty():
    account = replica(A=[(100, 1, 2.0)])
    orders = account.orders(AMPLE)
    sold, price = -traded(orders)["A"], account.price("A")
    loss = sold * price * (1 + 0.0003)
    assert sold > 0 and orders.lots_sold.iloc[0][["asset", "term", "shares"]].tolist() == ["A", "short", sold]
    assert orders.tax_by_kind.iloc[0].tolist() == ["short-term", pytest.approx(-loss), pytest.approx(-0.408 * loss)]
    assert orders.gains["short"] == pytest.approx(-loss) and orders.gap < 1e-4
    assert dict(orders.do_not_buy.to_numpy())["A"] == str(DAY + timedelta(30))
    assert account.orders("losses={short:100000}").table.empty


def test_a_loss_behind_a_gain_is_out_of_reach_under_first_in_first_out():
    account = replica(A=[(900, 0.5, 0.1), (100, 0.5, 1.8)])
    assert account.orders(AMPLE, LEAST_TAX).lots_sold["gain"].iloc[0] < 0
    assert account.orders(AMPLE, "tax.matching=fifo").table.empty


@pytest.mark.parametrize(("age", "sells"), [(60, True), (355, False), (370, True)])
def test_a_gain_that_is_about_to_be_long_term_waits(age, sells):
    orders = replica(A=[(age, 1.6, 0.7)]).orders(AMPLE)
    assert (traded(orders).get("A", 0) < 0) == sells


@pytest.mark.parametrize(("age", "buys"), [(30, False), (31, True)])
def test_a_stock_that_was_sold_at_a_loss_is_bought_back_after_thirty_days(age, buys):
    orders = replica(cash=5000, losses=[("A", age)], A=[]).orders()
    assert ("A" in traded(orders)) == buys == ("A" not in orders.do_not_buy["asset"].tolist())


def test_a_purchase_in_another_account_keeps_a_loss_from_being_sold():
    account = replica(A=[(100, 1, 2.0)])
    write("other.csv", f"date,asset,shares,price\n{DAY - timedelta(5)},A,1,50\n")
    orders = account.orders(AMPLE, "history=other.csv")
    assert "A" not in traded(orders) and warned(orders, "count as another account's")
    forced = account.orders(AMPLE, "history=other.csv", "limits.exclude=[A]")
    assert warned(forced, f"A ({account.price('A') * 1.0003:,.2f}). A limit or the withdrawal forces that")


def test_a_cap_forces_no_more_of_a_wash_than_it_must():
    account = replica(A=[(500, 0.95, 1.05), (5, 0.05, 1.0)])
    weight = account.values["A"] / account.values.sum()
    orders = account.orders(f"limits.max_weight={{A:{weight - 0.02:.4f}}}")
    assert orders.table.set_index("asset")["weight"]["A"] == pytest.approx(weight - 0.02, abs=0.003)
    assert warned(orders, "These orders wash losses") and warned(orders, "Selling all of A would wash nothing")


def test_another_method_is_told_what_it_washes():
    orders = replica(cash=50_000, losses=[("A", 3)], A=[]).orders("methods=[equal]")
    assert warned(orders, "A (10.00). equal does not avoid wash sales")


def test_what_is_not_known_is_said():
    account = replica(A=[(100, 1, 2.0)])
    assert not any(warned(account.orders(), word) for word in ("history", "gains", "estimate"))
    write("plain.csv", "asset,shares,total_cost\nA,100,10\n")
    orders = account.orders("history=null", "gains=null", "holdings=plain.csv", "cash=-300", "losses=50")
    for text in ("Without `history`", "Without `gains`", "no dates of purchase for A", "losses=50 counts as long-term"):
        assert warned(orders, text)
    assert orders.lots_sold[["acquired", "term"]].to_numpy().tolist() == [["", "short"]]
    assert orders.cash == pytest.approx(-300 - orders.table["value"].sum() - orders.fees) and orders.cash >= 0
    with pytest.raises(UserError, match="asks for all that the account is worth"):
        account.orders("cash=-1e9")


def test_a_withdrawal_that_cannot_cover_its_fees_names_them_and_not_next_years_tax():
    account = replica(**{asset: [(800, 1, 0.5)] for asset in MARKET.assets})
    with pytest.raises(UserError, match=r"must raise .* brings only .* of fees; raise less"):
        replace(account, cash=-0.9999 * account.values.sum()).orders()


def test_the_tax_counts_this_years_gains_and_the_carried_losses():
    """The year has 1,000 short-term so far, and carries 4,000 long-term: it deducts 3,000, which new gains undo."""
    account = replace(replica(**{asset: [(800, 1, 0.5)] for asset in MARKET.assets}), cash=-20_000)
    orders = account.orders("gains={short:1000}", "losses={long:4000}")
    gain = orders.lots_sold["gain"].sum()
    assert gain > 9000 and orders.tax == pytest.approx(0.408 * 3000 + 0.408 * 1000 + 0.238 * (gain - 4000))


@pytest.mark.parametrize("terms", [(), ("methods=[harvest]",), ("methods=[ppo]",), ("methods=[equal]",)], ids=str)
def test_keep_and_buy_only_hold_stocks_back(terms):
    account = replica(cash=3000, A=[(100, 4, 2.0)], B=[(100, 4, 2.0)])
    free, kept = traded(account.orders(AMPLE, *terms)), traded(account.orders(AMPLE, "keep=[A]", *terms))
    assert free["A"] < 0 and "A" not in kept and kept["B"] < 0
    bought = account.orders(AMPLE, "buy_only=true", *terms)
    assert bought.table["shares"].min() > 0 and 0 <= bought.cash < 1000


@pytest.mark.parametrize("tax", ["none", "italy"])
def test_keep_and_buy_only_need_no_tax_on_lots(tax):
    account, terms = replica(cash=3000, A=[(100, 4, 0.9)]), (f"tax={tax}", "history=null", "gains=null")
    assert traded(account.orders(*terms))["A"] < 0
    for restriction in ("keep=A", "buy_only=true"):
        orders = account.orders(*terms, restriction)
        assert "A" not in traded(orders) and len(orders.table) and orders.cash >= 0 and orders.lots_sold.empty


def test_a_stock_outside_the_index_is_sold_unless_it_is_kept_and_is_never_bought():
    member = np.tile(np.array(MARKET.assets) != "A", (len(MARKET), 1))
    account = replica(cash=20_000, A=[(800, 0.2, 0.5)])
    account = replace(account, market=replace(MARKET, member=member))
    assert traded(account.orders())["A"] < 0 and "A" not in traded(account.orders("keep=[A]"))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (("keep=[A]", "limits.max_weight=0.12"), "holds back breaks a limit"),
        (("keep=[A]", "limits.exclude=[A]"), "holds back breaks a limit"),
        (("buy_only=true", "limits.max_assets=3"), "holds back breaks a limit"),
        (("buy_only=true", "cash=-5"), "buy_only rules out"),
        (("keep=[AA]",), "keep"),
        (("losses={short:-5}",), "without a minus sign"),
        (("tax=italy",), "only under a yearly netting"),
        (("tax.gains_budget=5", "methods=[harvest]"), "harvest cannot keep to tax.gains_budget"),
    ],
    ids=str,
)
def test_what_cannot_be_done_is_refused(terms, message):
    with pytest.raises(UserError, match=message):
        replica(A=[(100, 6, 0.5)]).orders(*terms)


def test_a_budget_of_gains_is_spent_once_a_year_and_lets_an_outsider_go_bit_by_bit():
    member = np.tile(np.array(MARKET.assets) != "A", (len(MARKET), 1))
    account = replace(replica(A=[(2000, 20, 0.1)]), market=replace(MARKET, member=member))
    assert account.orders().gains["long"] > 50_000
    for so_far, left in ((0, 20_000), (15_000, 5000)):
        orders = account.orders("tax.gains_budget=20000", f"gains={{long:{so_far}}}")
        assert 0.9 * left < orders.lots_sold["gain"].sum() <= left and orders.error_after < orders.error_before
    assert account.orders("tax.gains_budget=20000", "gains={long:21000}").lots_sold["gain"].sum() <= 0
    forced = account.orders("tax.gains_budget=0", f"cash={-0.8 * account.values.sum()}")
    assert warned(forced, "this year's tax.gains_budget had 0 left")


def test_a_tax_budget_counts_the_tax_by_lot():
    orders = replica(A=[(2000, 20, 0.1)]).orders("tax_budget=3000")
    assert 2700 < orders.tax <= 3000 and orders.tax == pytest.approx(0.238 * orders.lots_sold["gain"].sum())


def test_the_plain_rule_sells_each_lot_that_is_down_by_its_threshold_and_no_gain():
    account = replica(A=[(900, 0.3, 1 / 0.94), (500, 0.3, 0.5), (100, 0.4, 1 / 0.96)], B=[(800, 3, 0.5)])
    first = account.lots[0][2]
    for matching in ("least_tax", "fifo"):
        orders = account.orders("methods=[harvest]", f"tax.matching={matching}")
        assert set(orders.lots_sold["asset"]) == {"A"} and "B" not in traded(orders) and orders.cash < 300
    assert orders.lots_sold["shares"].tolist() == [first]
    assert account.orders("methods=[harvest]", "method.harvest.threshold=0.07").table.empty


def test_the_basket_has_interactive_brokers_columns_and_none_is_left_from_another_run():
    def orders_for(first):
        market = replace(MARKET, assets=(first, *MARKET.assets[1:]))
        return Lots(market, [(first, 800, 100, 1.0)]).orders()

    table, path = orders_for("BRK.B").table, Path("results/ib_basket.csv")
    header, sale, *purchases = path.read_text().splitlines()
    assert header == "Action,Quantity,Symbol,SecType,Exchange,Currency,TimeInForce,OrderType"
    assert sale == f"SELL,{-table['shares'][0]},BRK B,STK,SMART,USD,DAY,MKT"
    assert purchases == [f"BUY,{row.shares},{row.asset},STK,SMART,USD,DAY,MKT" for row in table[1:].itertuples()]
    assert warned(orders_for("VOD.L"), "other symbols for VOD.L") and not path.exists()


def history(*rows):
    """From rows of age, asset, shares, and for a sale what follows its price of 50."""
    lines = [",".join(map(str, [DAY - timedelta(age), asset, shares, 50, *rest])) for age, asset, shares, *rest in rows]
    return "history=" + write("other.csv", "\n".join(["date,asset,shares,price,total_cost,acquired", *lines]))


def test_a_washed_loss_makes_no_room_in_a_budget():
    account = replica(A=[(100, 1, 1.5)], B=[(800, 8, 0.1)])
    orders = account.orders(history((5, "A", 1000, "", "")), "limits.exclude=[A]", "tax.gains_budget=0")
    assert warned(orders, "These orders wash") and sum(orders.gains.values()) <= 1e-6


def test_a_later_sale_does_not_hide_a_purchase_in_another_account():
    account = replica(A=[(100, 1, 2.0), (9, 0.1, 1.0)])
    here, elsewhere = account.lots[1][2], 60
    rows = (9, "A", here + elsewhere, "", ""), (4, "A", -elsewhere, 5, "")
    assert warned(account.orders(history(*rows)), "count as another account's")
    of_that_lot = (4, "A", -elsewhere, 5, DAY - timedelta(9))
    assert not warned(account.orders(history(rows[0], of_that_lot)), "count as another account's")


def test_buying_back_after_a_sale_of_unknown_lots_gets_a_warning():
    account = replica(cash=9000, A=[])
    assert warned(account.orders(history((4, "A", -10, 100, ""))), "buy A, which you lately sold at a gain")
    assert not warned(account.orders(history((4, "A", -10, 100, "2020-01-02"))), "lately sold")


def test_the_plain_rule_warns_of_its_risk_and_closes_positions_rather_than_wash():
    down = replica(**{asset: [(800, 1, 1.2)] for asset in MARKET.assets[1:]})
    assert warned(down.orders("methods=[harvest]"), "leave 100% of the account in one stock")
    recent = replica(**{asset: [(800, 0.9, 1.02), (3, 0.1, 1.0)] for asset in MARKET.assets})
    orders = replace(recent, cash=-20_000).orders("methods=[harvest]")
    assert orders.cash >= 0 and not warned(orders, "These orders wash")


@pytest.mark.parametrize(
    ("terms", "by_hand"),
    [
        (("tax=germany",), lambda gain: 0.26375 * (0.7 * gain - 1000)),
        (("tax=italy", "tax.matching=fifo", "gains=null", "history=null"), lambda gain: 0.26 * gain),
    ],
    ids=["germany", "italy"],
)
def test_a_loss_on_shares_does_not_offset_the_gain_on_a_fund(terms, by_hand):
    orders = Lots(WHOLE, [("A", 800, 50, 2.0), ("O", 800, 300, 0.3)], cash=-40_000).orders(*terms)
    gains = orders.lots_sold.groupby("asset")["gain"].sum()
    assert gains["A"] < -1000 and orders.tax == pytest.approx(by_hand(gains["O"])) and orders.cash >= 0


def test_the_end_of_a_year_is_named_and_several_accounts_are_refused():
    year_end = MARKET.take(slice(np.searchsorted(MARKET.dates, np.datetime64("2021-01-01"))))
    assert warned(replace(replica(), market=year_end).orders(), "If you trade in the new year")
    write("both.csv", "Account,asset,shares,total_cost,acquired\nIRA1,A,5,9,2020-03-02\nTAX1,B,5,9,2020-03-02\n")
    with pytest.raises(UserError, match="sold and taxed apart"):
        replica().orders("holdings=both.csv")


def test_a_large_withdrawal_breaks_no_limit_and_adds_nothing_to_the_error_before():
    account = replica(A=[(800, 2, 1.0)])
    orders = replace(account, cash=-0.8 * account.values.sum()).orders("limits.max_weight=0.5")
    assert not warned(orders, "breaks") and orders.error_before == pytest.approx(account.orders().error_before)


def test_a_withdrawal_washes_no_more_than_it_must():
    account = replica(A=[(100, 1, 1.5)])
    orders = replace(account, cash=0.3 * account.values["A"] - account.values.sum()).orders(
        history((5, "A", 1000, "", ""))
    )
    assert traded(orders)["A"] == pytest.approx(-0.7 * account.lots[0][2], abs=2) and orders.table["shares"].max() < 0


def bought_elsewhere(*assets, here=""):
    rows = "".join(f"{DAY - timedelta(4)},{asset},1000,50\n" for asset in assets)
    write("other.csv", f"date,asset,shares,price\n{here}{rows}")
    return "history=other.csv"


@pytest.mark.parametrize("method", ["adaptive", "harvest"])
def test_a_wash_that_is_forced_in_one_stock_lets_no_rounding_wash_another(method):
    account = replica(A=[(100, 1, 1.2)], B=[])
    shares = round(INDEX_SHARES[1])
    account = replace(account, lots=[*account.lots, ("B", 900, shares, 0.3), ("B", 200, 45, 2.0), ("B", 11, 5.3, 0.99)])
    history = bought_elsewhere("A", here=f"{DAY - timedelta(11)},B,5.3,{0.99 * account.price('B')}\n")
    orders = account.orders(AMPLE, LEAST_TAX, f"methods=[{method}]", "limits.exclude=[A]", history)
    assert traded(orders)["B"] <= -51 and warned(orders, "are sold: A (") and not warned(orders, " B (")


@pytest.mark.parametrize("method", ["adaptive", "harvest"])
@pytest.mark.parametrize("costs", [(0.99, 0.7), (1.01, 1.01)], ids=["a gain behind a share near cost", "a slight loss"])
def test_a_withdrawal_comes_from_the_stock_that_washes_least(method, costs):
    account = Lots(MARKET, [("A", 100, 300, 2.0), ("B", 900, 1, costs[0]), ("B", 800, 100, costs[1])])
    account = replace(account, cash=-0.4 * account.values["B"])
    orders = account.orders(AMPLE, f"methods=[{method}]", bought_elsewhere("A", "B"))
    assert "A" not in traded(orders) and orders.cash >= 0
    assert warned(orders, "These orders wash") == (costs[0] > 1) and not warned(orders, "Selling all")


@pytest.mark.parametrize("method", ["adaptive", "harvest"])
@pytest.mark.parametrize(
    "lots",
    [[("A", 900, 10, 2.0), ("A", 800, 200, 0.9)], [("A", 100, 3000, 1.02)]],
    ids=["a gain behind a deep loss", "a slight loss far over its weight"],
)
def test_a_withdrawal_takes_a_slight_gain_before_any_loss(method, lots):
    account = Lots(MARKET, [*lots, ("B", 100, 100, 0.99)])
    account = replace(account, cash=-0.8 * account.values["B"])
    orders = account.orders(f"methods=[{method}]", bought_elsewhere("A", "B"))
    assert sales(orders) == {"B": -81} and not warned(orders, "These orders wash")


@pytest.mark.parametrize("method", ["adaptive", "harvest"])
def test_slight_gains_in_several_stocks_together_spare_the_losses_behind_them(method):
    lots = [(asset, age, 100, cost) for asset in "AB" for age, cost in ((900, 0.99), (800, 2.0))]
    account = Lots(MARKET, [*lots, ("C", 100, 3000, 1.1)])
    account = replace(account, cash=-0.45 * account.values[["A", "B"]].sum())
    orders = account.orders(f"methods=[{method}]", bought_elsewhere("A", "B", "C"))
    assert set(sales(orders)) == {"A", "B"} and not warned(orders, "These orders wash")


@pytest.mark.parametrize("method", ["adaptive", "harvest"])
def test_a_sale_that_only_the_fees_force_comes_from_the_stock_that_washes_least(method):
    others = [(asset, 100, 300, 1.03 if asset == "C" else 1.5) for asset in "BCDE"]
    account = Lots(MARKET, [("A", 800, 100, 0.9), *others])
    account = replace(account, cash=-0.9999 * account.values["A"])
    orders = account.orders(f"methods=[{method}]", bought_elsewhere(*"BCDE"))
    assert set(sales(orders)) == {"A", "C"} and sales(orders)["C"] == -1 and orders.cash >= 0


@pytest.mark.parametrize("method", ["adaptive", "harvest"])
def test_one_share_in_another_account_washes_the_loss_on_one_share(method):
    account = Lots(MARKET, [("A", 100, 300, 1.5), ("B", 100, 300, 1.2)])
    account = replace(account, cash=-0.5 * account.values["A"])
    orders = account.orders(f"methods=[{method}]", bought_elsewhere("B", here=f"{DAY - timedelta(4)},A,1,50\n"))
    assert sales(orders) == {"A": -151} and warned(orders, f"A ({account.price('A') * 0.5003:,.2f}).")


def test_a_german_owner_is_told_when_the_cash_would_not_cover_the_tax_that_is_withheld():
    account = replica(**{asset: [(800, 1, 0.5)] for asset in MARKET.assets})
    assert warned(replace(account, cash=-20_000).orders("tax=germany"), "withholds the tax")
    assert not warned(account.orders("tax=germany"), "withholds")
    assert not warned(replace(account, cash=-20_000).orders(), "withholds")


def after_a_split(account, ratio):
    """The account in a market in which each share of A became `ratio` nine days ago."""
    day, prices = np.datetime64(DAY - timedelta(9)), MARKET.prices.copy()
    prices[MARKET.dates < day, 0] *= ratio
    actions = Actions(np.array([day]), np.array([0]), np.array([float(ratio)]), np.zeros(1))
    return replace(account, market=replace(MARKET, prices=prices, actions=actions))


@pytest.mark.parametrize("ratio", [2, 0.1])
def test_a_past_loss_is_spread_over_the_shares_after_a_split(ratio):
    """The loss is 10 on each of what are now 10,000 shares."""
    account, shares = after_a_split(replica(cash=50_000, A=[]), ratio), 10_000 / ratio
    orders = account.orders("methods=[equal]", history((20, "A", -shares, 50 * shares + 100_000, "")))
    assert warned(orders, f"A ({10 * traded(orders)['A']:,.2f}). equal does not avoid")


@pytest.mark.parametrize(
    ("ratio", "bought", "held", "warning"),
    [
        (0.1, 25, 2, None),
        (1 / 3, 10, 3.3333, None),
        (0.1, 35, 2, "count as another account's"),
        (0.1, 100, 100, "from before a split"),
    ],
)
def test_a_recent_purchase_is_found_among_the_lots_after_a_split(ratio, bought, held, warning):
    account = after_a_split(Lots(MARKET, [("A", 800, 50, 1.0), ("A", 20, held, 1.0)]), ratio)
    orders = account.orders(history((20, "A", bought, "", "")))
    for text in ("count as another account's", "from before a split"):
        assert warned(orders, text) == (text == warning)
