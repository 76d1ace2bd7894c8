"""Worked cases of each country's rules. A to D have the numbers of IRS Publication 550."""

from datetime import date

import pytest

from indextrack import UserError
from indextrack.tax.ledger import Ledger

from cases import mandate


def day(text):
    return date.fromisoformat(text)


def ledger(*events, country="us", settings=(), funds=()):
    """Events are (day, shares, money), with negative shares for a sale; or (day, a method's name, its arguments)."""
    found = Ledger(mandate(f"tax={country}", *settings).tax, funds)
    for when, what, *rest in events:
        if isinstance(what, str):
            getattr(found, what)(day(when), *rest)
        else:
            money, asset = [*rest, "X"][:2]
            (found.buy if what > 0 else found.sell)(day(when), asset, abs(what), money)
        found.netting.close(day(when))
    return found


def gains(found, year):
    own = found.netting.years[year]
    return pytest.approx((own.short, own.long, own.disallowed))


def lots(found):
    return [(lot.shares, round(lot.shares * lot.cost, 6), str(lot.held_since)) for _, lot in found.lots()]


def assessed(found, year):
    """The year's tax, and the losses that it carries on."""
    return pytest.approx(list(found.netting.assessments(date(year, 12, 31)))[-1][1:], abs=0.005)


def realised(when, short=0, long=0):
    """Events that realise these gains on this day."""
    events = []
    for asset, gain, bought in (("S", short, f"{when[:4]}-01-02"), ("L", long, f"{int(when[:4]) - 2}-01-02")):
        events += [(bought, 1, 20_000, asset + when), (when, -1, 20_000 + gain, asset + when)]
    return events


def in_order(*events):
    return sorted(events, key=lambda event: event[0])


def test_a_a_purchase_after_the_sale():
    found = ledger(("2024-01-02", 100, 1000), ("2024-06-03", -100, 750), ("2024-06-20", 100, 800))
    assert gains(found, 2024) == (0, 0, 250) and lots(found)[0][:2] == (100, 1050)


def test_b_purchases_before_the_sale():
    bought = ("2013-09-26", 100, 5000), ("2013-12-19", 50, 2750), ("2013-12-27", 25, 1125)
    found = ledger(*bought, ("2014-01-09", -100, 4000))
    assert gains(found, 2014) == (-250, 0, 750)
    assert lots(found) == [(50, 3250, "2013-09-05"), (25, 1375, "2013-09-13")]


def test_c_more_is_bought_than_was_sold():
    later = [(f"2014-02-{each}", 50, 2000) for each in (11, 12, 13, 14)]
    found = ledger(("2013-09-26", 100, 5000), ("2014-02-06", -100, 4000), *later)
    assert gains(found, 2014) == (0, 0, 1000)
    since = ["2013-10-01", "2013-10-02", "2014-02-13", "2014-02-14"]
    assert lots(found) == list(zip([50] * 4, [2500, 2500, 2000, 2000], since, strict=True))


def test_d_gains_are_never_deferred_and_january_washes_december():
    old = [(f"2010-0{month}-04", 100, 100 * price) for month, price in ((1, 158), (2, 100), (3, 95))]
    found = ledger(*old, ("2013-12-27", -300, 37_500), ("2014-01-09", 250, 25_000))
    assert gains(found, 2013) == (0, 5500, 3300)
    assert [lot[:2] for lot in lots(found)] == [(100, 13_300), (150, 15_000)]


@pytest.mark.parametrize(("bought", "washed"), [("01-30", 0), ("01-31", 100), ("03-31", 100), ("04-01", 0)])
def test_e_the_window_has_thirty_days_on_each_side(bought, washed):
    events = in_order(("2023-06-01", 10, 1000), ("2024-03-01", -10, 900), (f"2024-{bought}", 10, 900))
    assert gains(ledger(*events), 2024) == (washed - 100, 0, washed)


def test_f_a_carried_loss_keeps_its_kind():
    found = ledger(*in_order(*realised("2023-06-01", -10_000, 4000), *realised("2024-06-03", 1000, 5000)))
    assert assessed(found, 2023) == (-0.408 * 3000, 3000) and assessed(found, 2024) == (0.238 * 3000, 0)


def test_g_the_deduction_takes_short_term_losses_first():
    found = ledger(*in_order(*realised("2023-06-01", -2000, -5000), *realised("2024-06-03", 4000, 4000)))
    assert assessed(found, 2023) == (-0.408 * 3000, 4000)
    assert assessed(found, 2024) == (0.408 * 4000, 0)  # so what was carried was long-term


def test_h_the_rest_of_the_same_purchase_is_no_replacement():
    assert gains(ledger(("2024-01-02", 100, 5000), ("2024-01-22", -40, 1800)), 2024) == (-200, 0, 0)


@pytest.mark.parametrize(
    ("bought", "sold", "is_long"),
    [
        ("2023-06-01", "2024-06-01", False),
        ("2023-06-01", "2024-06-02", True),
        ("2023-02-28", "2024-02-29", False),
        ("2023-02-28", "2024-03-01", True),
    ],
)
def test_i_long_term_is_more_than_a_calendar_year(bought, sold, is_long):
    assert gains(ledger((bought, 1, 10), (sold, -1, 15)), 2024) == (5 * (not is_long), 5 * is_long, 0)


def test_j_shares_that_leave_in_the_same_sale_are_no_replacement():
    found = ledger(("2022-01-03", 10, 1000), ("2024-02-20", 10, 800), ("2024-03-01", -20, 1800))
    assert gains(found, 2024) == (100, -100, 0)


def test_k_a_chain_of_washes():
    prices = {"2023-01-03": 100, "2023-07-03": -90, "2023-07-10": 90, "2023-12-01": -95, "2023-12-08": 95}
    events = [(when, 10 * price // abs(price), 10 * abs(price)) for when, price in prices.items()]
    found = ledger(*events, ("2024-03-01", -10, 1200))
    assert gains(found, 2023) == (0, 0, 150) and gains(found, 2024) == (0, 200, 0)


@pytest.mark.parametrize(("sold", "tax"), [("2025-05-05", 40.8), ("2025-05-06", 23.8)])
def test_l_a_dividend_qualifies_after_61_days(sold, tax):
    found = ledger(("2025-03-06", 100, 5000), ("2025-03-14", "dividend", "X", 1), (sold, -100, 5000))
    assert assessed(found, 2025) == (tax, 0)


def test_m_losses_offset_dividends_only_through_the_deduction():
    events = ("2020-01-02", 100, 9000), *realised("2023-06-01", -10_000), ("2023-09-01", "dividend", "X", 50)
    assert assessed(ledger(*in_order(*events)), 2023) == (1190 - 1224, 7000)


def test_outside_gains_use_a_loss_at_once_and_at_their_own_rate():
    events = in_order(*realised("2023-06-01", -10_000, -5000))
    assert assessed(ledger(*events, settings=["tax.outside_gains=1e9"]), 2023) == (-0.408 * 15_000, 0)
    assert assessed(ledger(*events, settings=["tax.outside_gains=4000"]), 2023) == (-0.408 * 7000, 8000)


def test_a_years_tax_is_due_on_the_fifteenth_of_april():
    netting = ledger(*in_order(*realised("2023-06-01", 1000))).netting
    assert [netting.due(day(each)) for each in ("2023-12-31", "2024-04-14", "2024-04-15")] == pytest.approx([0, 0, 408])
    assert netting.owed(day("2023-12-31")) == pytest.approx(408)


def test_fees_raise_the_basis_and_lower_the_proceeds():
    events = ("2024-01-02", "buy", "X", 1000, 100_000, 1000), ("2024-06-03", "sell", "X", 1000, 110_000, 1100)
    assert assessed(ledger(*events, country="italy"), 2024) == (2054, 0)
    assert assessed(ledger(*events, country="italy", settings=["tax.fees_in_gain=false"]), 2024) == (2600, 0)


def test_a_split_keeps_basis_and_date_and_a_spin_off_divides_the_basis():
    found = ledger(("2020-01-02", 10, 1000), ("2023-01-03", 10, 3000))
    found.split("X", 2)
    found.spin_off("X", "Y", 0.5, share_of_value=0.25)
    of_x, of_y = [(20, 750, "2020-01-02"), (20, 2250, "2023-01-03")], [(10, 250, "2020-01-02"), (10, 750, "2023-01-03")]
    assert lots(found) == of_x + of_y


def test_a_merger_realises_each_lots_gain_as_far_as_it_is_paid_in_cash():
    bought = [("2020-01-02", 10, 10 * cost) for cost in (10, 95, 120)]
    found = ledger(*bought, ("2024-01-03", "merge", "X", "Y", 2, 80, 20))
    assert gains(found, 2024) == (0, 200 + 50, 0)
    assert lots(found) == [(20, basis, "2020-01-02") for basis in (100, 800, 1000)]


def test_a_return_of_capital_beyond_the_basis_is_a_gain():
    found = ledger(("2020-01-02", 10, 30), ("2020-01-03", 10, 200), ("2024-01-03", "return_capital", "X", 5))
    assert gains(found, 2024) == (0, 20, 0) and [lot[1] for lot in lots(found)] == [0, 150]


def test_germany_sells_the_oldest_shares_and_has_no_rule_on_buying_back():
    events = ("2024-01-02", 10, 1000), ("2024-02-01", 10, 1500), ("2024-02-15", -15, 2100), ("2024-02-16", 15, 2100)
    assert assessed(ledger(*events, country="germany", settings=["tax.allowance=0"]), 2024) == (92.31, 0)
    assert assessed(ledger(*events, country="germany", settings=["tax.outside_gains=1000"]), 2024) == (92.31, 0)
    assert assessed(ledger(*events, country="germany"), 2024) == (0, 0)


def test_germany_keeps_losses_on_shares_for_gains_on_shares():
    dividend = ("2020-01-02", 100, 9000), ("2023-09-01", "dividend", "X", 20)
    events = in_order(*dividend, *realised("2023-06-01", -3000), *realised("2024-06-03", 5000))
    found = ledger(*events, country="germany")
    assert assessed(found, 2023) == (263.75, 3000) and assessed(found, 2024) == (263.75, 0)


def test_germany_exempts_three_tenths_of_a_fund():
    events = ("2024-01-02", 10, 10_000), ("2024-03-01", "dividend", "X", 100), ("2024-06-03", -10, 14_000)
    assert assessed(ledger(*events, country="germany", funds=["X"]), 2024) == (0.26375 * (0.7 * 5000 - 1000), 0)


def test_italy_offsets_neither_dividends_nor_a_funds_gains():
    held = ("2024-01-02", 100, 9000), ("2024-01-02", 1, 5000, "ETF")
    later = ("2024-07-01", "dividend", "X", 5), ("2024-08-01", -1, 7000, "ETF")
    found = ledger(*in_order(*held, *realised("2024-06-03", -1000), *later), country="italy", funds=["ETF"])
    assert assessed(found, 2024) == (650, 1000)


@pytest.mark.parametrize(("year", "tax"), [(2024, 0), (2025, 260)])
def test_an_italian_loss_lasts_four_more_years_and_undoes_no_earlier_tax(year, tax):
    events = *realised("2020-03-02", 500), *realised("2020-06-01", -1000), *realised(f"{year}-06-03", 1000)
    found = ledger(*in_order(*events), country="italy")
    assert assessed(found, 2020) == (130, 1000) and assessed(found, year) == (tax, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("tax=us tax.rate=0.15", "set tax.short_rate and tax.long_rate"),
        ("tax=italy tax.long_rate=0.1", "tax.long_rate=0.1 is not read"),
        ("tax=us tax.allowance=500", "tax.allowance=500.0 is not read"),
        ("tax=germany tax.carry_years=0", "tax.carry_years=0 is not read"),
        ("tax=italy tax.buy_back=wash_sale", "needs a yearly netting"),
        ("tax=us tax.due=April", "a month and a day"),
        ("fund.whole_shares=true fund.dividends=reinvested", "buys fractions"),
    ],
)
def test_a_setting_that_the_rules_would_not_read_is_refused(settings, message):
    with pytest.raises(UserError, match=message):
        mandate(*settings.split())
