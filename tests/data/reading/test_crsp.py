import numpy as np
import pytest

from indextrack.errors import UserError

from cases import hold, load, write

LEGACY = """PERMNO,date,TICKER,PRC,RET,RETX,SHROUT,VOL,DLRET,DLSTCD,sprtrn,vwretd
10001,20200102,A,100,C,C,10,5,,,0.01,0.02
10001,20200103,A,-51,0.03,0.02,20,5,,,0.01,0.02
10001,20200106,A,0,-99,B,20,-99,,,0.01,0.02
10001,20200107,A,56.1,0.1,0.1,20,5,A,100,0.01,0.02
10002,20200102,B,10,-66,-66,10,5,,,0.01,0.02
10002,20200103,B,10,0,0,10,5,,,0.01,0.02
10002,20200106,B,4,-0.6,-0.6,10,5,-0.6,574,0.01,0.02
"""
CIZ = """permno,dlycaldt,dlyprc,dlyret,dlyretx,dlycap,dlydelflg,sprtrn
1,2020-01-02,10,,,50,N,0
1,2020-01-03,10,0,0,50,N,0
1,2020-01-06,,-0.3,-0.3,,Y,0
"""


def crsp(text, *overrides):
    return load("data=crsp", f"data.prices={write('dsf.csv', text)}", *overrides)


def test_the_legacy_layout():
    market = crsp(LEGACY)
    assert market.assets == ("10001", "10002")
    np.testing.assert_allclose(market.adjusted.T, [[100, 102, np.nan, 112.2], [100, 100, 16, np.nan]])
    np.testing.assert_allclose(market.prices[:, 0], [100, 51, np.nan, 56.1])
    assert market.caps[1].tolist() == [1_020_000, 100_000]
    assert market.delisted.T.tolist() == [[False] * 4, [False, False, True, True]]
    assert market.index_returns == pytest.approx(0.01)


def test_returns_are_paired_with_the_index():
    market = crsp(LEGACY, "data.column={index:vwretd}")
    assert (market.returns[0, 0], market.index_returns[0]) == pytest.approx((0.03, 0.02))


def test_ciz_already_includes_the_delisting_return():
    market = crsp(CIZ)
    assert market.returns[:, 0] == pytest.approx([0, -0.3])
    assert (market.prices[-1, 0], market.caps[0, 0], market.delisted[-1, 0]) == pytest.approx((7, 50_000, True))


def test_delistings_from_their_own_file_and_a_total_loss():
    text = LEGACY.replace("-0.6,574", ",")
    write("delist.csv", "permno,dlstdt,dlret\n10002,20200107,-1\n99999,20200107,-0.5\n")
    market = crsp(text, "data.delistings=delist.csv")
    assert market.returns[:, 1] == pytest.approx([0, -0.6, -1])
    assert hold(market, [[0.5, 0.5]], "fund.rebalance_days=null", "costs=none").journal.after[-1] == pytest.approx(
        1.122e10
    )


@pytest.mark.parametrize("day", ["2020-01-03", "2020-01-06"])
def test_a_file_of_delistings_beside_ciz_changes_nothing(day):
    market = crsp(CIZ, "data.delistings=" + write("delist.csv", f"permno,dlstdt,dlret\n1,{day},-0.3\n"))
    assert market.adjusted[:, 0] == pytest.approx([100, 100, 70])
    assert market.delisted[:, 0].tolist() == [False, False, True]
    assert "delist.csv is not used" in market.warnings[0]


def ending(columns, last_row):
    """Stock 1 trades for four days, and stock 2 has `last_row` on the third."""
    padding = "," * columns.count(",")
    rows = [f"{stock},2020010{day},0,0{padding}" for stock, days in ((1, "2367"), (2, "23")) for day in days]
    return "\n".join([f"permno,date,sprtrn,{columns}", *rows, f"2,20200106,0,{last_row}\n"])


@pytest.mark.parametrize(
    ("columns", "last_row", "delistings", "levels"),
    [
        ("dlyret,dlydelflg", ",Y", None, [100, np.nan, np.nan]),
        ("ret,dlret,dlstcd", ",,574", None, [100, np.nan, np.nan]),
        ("ret,dlret,dlstcd", "-0.6,,574", None, [100, 40, np.nan]),
        ("ret,dlret", "-0.6,S", None, [100, 40, np.nan]),
        ("ret", "-0.6", "permno,dlstdt,dlret,dlstcd\n2,20200106,,574\n1,20200107,,100\n", [100, 40, np.nan]),
        ("ret", "-0.6", "permno,dlstdt,dlret\n2,20200106,\n1,20200107,\n", [100, 40, np.nan]),
    ],
)
def test_a_delisting_without_a_return_has_no_level_and_is_named(columns, last_row, delistings, levels):
    more = [f"data.delistings={write('delist.csv', delistings)}"] if delistings else []
    market = crsp(ending(columns, last_row), *more)
    np.testing.assert_allclose(market.adjusted[-3:, 1], levels)
    assert market.delisted[-3:].T.tolist() == [[False] * 3, np.isnan(levels).tolist()]
    assert any("return: 2 on 2020-01-06." in each and "fund.delist_return" in each for each in market.warnings)


@pytest.mark.parametrize(
    ("columns", "last_row", "delistings"),
    [
        ("dlyret,dlydelflg,dlret", "-0.1,Y,-0.1", None),
        ("dlyretx,dlyret,dlydelflg", ",-0.1,Y", None),
        ("retx,dlret,dlretx", "0,-0.1,", None),
        ("ret,dlret", "0,-0.1", "permno,dlstdt,dlret\n2,20200107,-0.1\n"),
    ],
)
def test_a_known_delisting_return_counts_once(columns, last_row, delistings):
    more = [f"data.delistings={write('delist.csv', delistings)}"] if delistings else []
    np.testing.assert_allclose(crsp(ending(columns, last_row), *more).adjusted[-3:, 1], [100, 90, np.nan])


def test_membership_includes_its_last_day():
    write("list.csv", "permno,start,ending\n10001,20200103,20200106\n")
    assert crsp(LEGACY, "data.membership=list.csv").member[:, 0].tolist() == [False, True, True, False]


def test_prices_without_returns_are_refused():
    with pytest.raises(UserError, match="lacks RET"):
        crsp("PERMNO,date,PRC\n1,20200102,5\n")


@pytest.mark.parametrize("spelling", ["10001.0", '"10,001"'])
def test_a_permno_saved_as_a_number_keeps_its_name(spelling):
    assert crsp(LEGACY.replace("10001", spelling)).assets == ("10001", "10002")
