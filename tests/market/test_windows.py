from dataclasses import replace

import numpy as np
import pytest

from indextrack.errors import UserError
from indextrack.market.market import HALTED, OPEN, OUT

from cases import first_window, study, synthetic


def dates(*overrides):
    market = synthetic()
    return [[str(market.dates[r]) for r in (w.first, w.start, w.end)] for w in study(*overrides).windows.over(market)]


def test_a_window_runs_between_first_trading_days():
    assert dates("windows.train_years=2") == [
        ["2001-01-02", "2003-01-01", "2004-01-01"],
        ["2002-01-01", "2004-01-01", "2005-01-03"],
    ]


def test_a_window_by_dates():
    overrides = "windows.train_start=2001-06-02", "windows.start=2003-03-03", "windows.end=2003-08-31"
    assert dates(*overrides) == [["2001-06-04", "2003-03-03", "2003-08-29"]]


@pytest.mark.parametrize(
    ("override", "cause"), [("windows.first=2001", "no history"), ("windows.last=2006", "nothing")]
)
def test_windows_outside_the_data_are_refused(override, cause):
    with pytest.raises(UserError, match=f"{override} leaves {cause}"):
        dates(override)


def coming_and_going():
    """The test starts on row 521."""
    market = synthetic()
    prices, member = market.adjusted.copy(), np.ones(market.adjusted.shape, bool)
    prices[:450, 0] = prices[600:, 1] = prices[550:553, 2] = np.nan
    member[:640, 3] = member[700:, 4] = False
    return replace(market, adjusted=prices, prices=prices, member=member)


def test_throughout_keeps_a_stock_that_leaves_during_the_test():
    view, _, _ = first_window(study(), coming_and_going())
    assert view.assets == ("S2", "S3", "S5", "S6", "S7", "S8")


def test_members_join_leave_and_halt_on_their_days():
    view, window, history = first_window(study("windows.universe=members"), coming_and_going())
    status = dict(zip(view.assets, view.status.T, strict=True))
    assert window.start == 521
    assert not {"S1", "S4"} & set(history.assets)
    assert status["S1"][[575, 576]].tolist() == [OUT, OPEN]
    assert status["S2"][[599, 600, 609, 610]].tolist() == [OPEN, HALTED, HALTED, OUT]
    assert status["S3"][[552, 553]].tolist() == [HALTED, OPEN]
    assert status["S4"][[639, 640]].tolist() == [OUT, OPEN]
    assert status["S5"][[699, 700]].tolist() == [OPEN, OUT]


def test_the_note_says_who_was_left_out_and_why():
    windows, market = study().windows, coming_and_going()
    note = windows.view(market, windows.over(market)[0])[2]
    assert "2 of 8 stocks: 1 were not members on the first test day; 1 were not priced throughout" in note


def test_largest_ranks_by_the_caps_of_the_first_test_day():
    market = synthetic()
    caps = np.tile(np.arange(8.0), (len(market), 1))
    caps[522:] = caps[522:, ::-1]
    assert first_window(study("windows.largest=3"), replace(market, caps=caps))[0].assets == ("S6", "S7", "S8")


def test_tradable_and_halted_describe_the_last_day():
    market = synthetic().take(slice(2), slice(3))
    assert market.tradable.tolist() == [True, True, True]
    assert market.halted.tolist() == [False, False, False]
    market = replace(market, status=np.array([[HALTED, OPEN, OPEN], [OPEN, HALTED, OUT]]))
    assert market.tradable.tolist() == [True, False, False]
    assert market.halted.tolist() == [False, True, False]


def test_a_short_gap_is_a_halt_and_a_long_one_is_not():
    market = synthetic()
    market.adjusted[:2, 0] = market.adjusted[100:110, 1] = market.adjusted[100:111, 2] = np.nan
    market.adjusted[521, 3] = np.nan
    assert set(market.assets) - set(first_window(study(), market)[0].assets) == {"S3"}


def test_pengs_rule_needs_membership_from_where_it_is_known():
    member = np.ones(synthetic().adjusted.shape, bool)
    member[:50] = member[:60, 0] = member[200:210, 1] = member[600:, 2] = False
    view = first_window(study("windows.universe=members_throughout"), replace(synthetic(), member=member))[0]
    assert view.assets == ("S3", "S4", "S5", "S6", "S7", "S8")


def test_a_stock_that_leaves_the_index_while_halted_waits_for_its_price():
    market = coming_and_going()
    market.adjusted[698:703, 4] = np.nan
    view = first_window(study("windows.universe=members"), market)[0]
    assert view.status[697:705, view.assets.index("S5")].tolist() == [OPEN, *[HALTED] * 5, OUT, OUT]


def years(market, *overrides):
    return study("windows.first=null", "windows.last=null", *overrides).windows.years(replace(market, usual_years=None))


def test_without_years_every_whole_one_with_a_year_of_history_is_tested():
    market = synthetic("data.start=2001-06-01", "data.end=2006-11-30")
    assert years(market) == (2003, 2005)
    assert years(market, "windows.first=2004") == (2004, 2005)
    assert years(market, "windows.last=2004") == (2003, 2004)
    members = np.broadcast_to((market.dates >= np.datetime64("2003-03-01"))[:, None], market.prices.shape)
    assert years(replace(market, member=members)) == (2004, 2005)
    with pytest.raises(UserError, match="membership begins on 2006-11-30"):
        years(replace(market, member=members & (market.dates == market.dates[-1])[:, None]))
    assert years(synthetic("data.start=2001-06-01", "data.end=2004-12-30")) == (2003, 2004)
    with pytest.raises(UserError, match=r"has no whole year.*windows.start=2002"):
        years(synthetic("data.start=2001-06-01", "data.end=2002-12-31"))
