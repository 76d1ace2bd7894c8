"""Brokers', funds' and vendors' files that are easily misread, with their right values, and others of their kinds."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import indextrack
from indextrack.cli.main import ROLES
from indextrack.data.sources.source import Role

from cases import BASE, cli, inspected, load, refusal, write

pytestmark = pytest.mark.usefixtures("with_the_cases")


def orders(*overrides):
    return indextrack.make_orders(*BASE, "methods=[equal]", *overrides)


def said(found):
    return " ".join(found.warnings)


@pytest.mark.parametrize(
    ("name", "role", "rows", "warning"),
    [
        ("epoch_before_1973", "index", {"1969-12-30": 92.06, "1970-01-02": 93.0, "1970-01-05": 93.46}, ""),
        ("index_shift_jis", "index", {"2024-03-13": 1001.5, "2024-03-14": 1003.25, "2024-03-15": 1010}, "as cp932"),
        ("last_day_twice", "prices", {"2024-03-13": 29.83, "2024-03-14": 29.75, "2024-03-15": 30}, "column Volume"),
    ],
)
def test_series(name, role, rows, warning, capsys):
    table, warnings = inspected(capsys, f"{name}.csv", "--as", role)
    assert table.set_index("date")["value"].to_dict() == rows
    assert warning in warnings if warning else not warnings


def test_times_before_1970_and_a_code_page_that_shows_only_in_names(capsys):
    write("p.csv", "Date;Žďár ťuk\n-315585000;5,2\n", "cp1250")
    assert inspected(capsys, "p.csv")[0].to_numpy().tolist() == [["1960-01-01", "Žďár ťuk", 5.2]]


def test_fineco_s_total_is_no_cash(capsys):
    total = "Totale" + ";" * 16 + "\nEUR" + ";" * 9 + "12.000,00;;;32.400,00;;;;\n"
    write("h.csv", Path("holdings_fineco.csv").read_text("utf-8") + total)
    table, warnings = inspected(capsys, "h.csv", "--as", "holdings")
    assert (table["shares"].tolist(), warnings) == ([1000, 40], "")


def test_the_full_bhavcopy_takes_the_series_of_shares(capsys):
    assert inspected(capsys, "bhavdata_full.csv")[0].set_index("asset")["value"].to_dict() == {"ALFA": 30, "BETA": 60}


def test_two_closes_for_a_day_are_refused_by_their_column(capsys):
    write("p.csv", Path("last_day_twice.csv").read_text().replace("30.00,119400", "30.10,119400"))
    assert "column Adj Close" in refusal(capsys, "inspect", "p.csv")


HOLDINGS = {
    "holdings_pledged": ({"ALFA": (200, 4000), "BETA": (50, 2500), "GAMA": (25, 1000)}, "pledged_quantity (ALFA 200)"),
    "holdings_zerodha_console": ({"ALFA": (120, 2400), "BETA": (40, 2000)}, "Quantity Pledged (Loan) (ALFA 20)"),
    "lots_one_stock": ({"ALFA": (120, 2400)}, ""),
    "holdings_named_like_a_money_fund": ({"ALFA": (120, None), "BETA": (40, None)}, ""),
    "holdings_etrade": ({"ALFA": (120, 2400), "BETA": (40, 2000)}, "CASH (500.00)"),
    "holdings_merrill": ({"ALFA": (120, 2400), "BETA": (40, 2500)}, "BANK DEPOSIT PROGRAM (500.00). Cash"),
    "holdings_pie": ({"ALFA": (1.9366, 50), "BETA": (4.05, 200)}, ""),
    "holdings_fineco": ({"ALFA": (1000, 10_000), "BETA": (40, 2000)}, ""),
}


@pytest.mark.parametrize("name", HOLDINGS)
def test_holdings(name, capsys):
    (table, warnings), (held, warning) = inspected(capsys, f"{name}.csv", "--as", "holdings"), HOLDINGS[name]
    assert {row["asset"]: (row["shares"], row.get("total_cost")) for _, row in table.iterrows()} == held
    assert warning in warnings if warning else not warnings
    found = orders(f"holdings={name}.csv")
    assert found.held.set_index("asset")["shares"].to_dict() == {asset: own[0] for asset, own in held.items()}
    assert "differ" not in said(found)


def test_fineco_pays_the_tax_of_a_plain_file_and_serves_prices_by_isin_too():
    write("plain.csv", "asset,shares,total_cost\nALFA,1000,10000\nBETA,40,2000\n")
    found, plain = (orders(f"holdings={name}.csv", "tax=italy") for name in ("holdings_fineco", "plain"))
    sold = -found.table.set_index("asset")["shares"]["ALFA"]
    assert found.tax == plain.tax == pytest.approx(0.26 * sold * (30 - 10))
    write("p.csv", Path("base_prices.csv").read_text().replace("ALFA,BETA", "IT0000000011,IT0000000029"))
    assert orders("holdings=holdings_fineco.csv", "data.prices=p.csv").held["shares"].tolist() == [1000, 40]


LOTS = [["ALFA", "2022-03-04", 100, 1900], ["ALFA", "2023-06-02", 20, 500], ["BETA", "2023-02-03", 40, 2000]]


def fidelity_folder():
    header = "Acquired,Term,Quantity,Average cost basis,Cost basis total\n"
    write("lots/ALFA.csv", header + "Mar-04-2022,Long,100,$19.00,$1900.00\nJun-02-2023,Short,20,$25.00,$500.00\n")
    write("lots/BETA.csv", header + "Feb-03-2023,Long,40,$50.00,$2000.00\n")
    return "lots"


@pytest.mark.parametrize("name", ["etrade", "flex", "vanguard", "fidelity"])
def test_lots_keep_their_dates_and_costs(name, capsys):
    path = fidelity_folder() if name == "fidelity" else f"holdings_{name}_lots.csv"
    lots = inspected(capsys, path, "--as", "lots")[0]
    assert lots[["asset", "acquired", "shares", "total_cost"]].to_numpy().tolist() == LOTS
    assert name != "flex" or lots["held_since"][1] == "2023-04-20"
    lots.to_csv("plain.csv", index=False)
    assert inspected(capsys, "plain.csv", "--as", "lots")[0].equals(lots)
    held = orders(f"holdings={path}", "tax=italy").held
    assert held[["asset", "shares", "total_cost"]].to_numpy().tolist() == [["ALFA", 120, 2400], ["BETA", 40, 2000]]


def test_schwab_names_the_stock_in_its_title_and_other_lots_must_name_it(capsys):
    lots = inspected(capsys, "lots_one_stock.csv", "--as", "lots")[0].to_numpy().tolist()
    assert lots == [["ALFA", "2023-06-20", 20, 500], ["ALFA", "2022-03-15", 100, 1900]]
    write("my lots.csv", Path("lots_one_stock.csv").read_text().partition("\n")[2])
    assert "has no column of assets" in refusal(capsys, "inspect", "my lots.csv", "--as", "holdings")


def test_lots_that_do_not_add_up_to_their_position_are_not_kept(capsys):
    write("h.csv", Path("holdings_summary_and_lots.csv").read_text().replace("2023-06-20,20", "2023-06-20,15"))
    lots, warnings = inspected(capsys, "h.csv", "--as", "lots")
    assert lots[["asset", "acquired", "shares"]].to_numpy().tolist() == [["ALFA", "", 120], ["BETA", "2023-02-14", 40]]
    assert "the lots of ALFA do not add up" in warnings


@pytest.mark.parametrize(
    ("text", "shares", "warning"),
    [
        ("Symbol,Qty,Shares on loan\nALFA,100,20\nBETA,40,0\n", [100, 40], "Shares on loan (ALFA 20) were not counted"),
        ("Symbol,Quantity,Quantity Available,Average Price\nALFA,100,60,20\n", [100], "Quantity Available (ALFA 60)"),
        ("Symbol,Qty\nALFA,100\nVarious,60\n03/14/2022,40\n", [100], ""),
        ("Symbol,Qty,Available Qty\nALFA,100,100\n", [100], ""),
        ("Symbol,Name,Qty\nALFA,Alfa Inc**,100\n", [100], ""),
        ("Symbol,Qty,Value\nALFA,0,3600\nBETA,40,2400\n", [40], "a value and no shares for ALFA"),
        ("Symbol,Name,Qty\nALFA,Alfa Inc,100\nALFA,Alfa Pipeline,7\n", [107], "If they are two firms"),
        ("Symbol,Name,Qty,Value\nALFA,Alfa,100,3000\n,Alfa rights,100,2\n", [100], "Alfa rights (2.00)"),
        (
            "Symbol,Description,Quantity\nALFA,ALFA CORP,100\n912797AA1,UNITED STATES TREAS BILLS ZERO CPN,5000\n",
            [100],
            "not stocks, and were left out: 912797AA1",
        ),
    ],
    ids=["lent", "a part", "undated lots", "a copy", "a footnote", "no shares", "two firms", "no ticker", "a bill"],
)
def test_every_share_is_counted_or_named(text, shares, warning, capsys):
    table, warnings = inspected(capsys, write("h.csv", text), "--as", "holdings")
    assert table["shares"].tolist() == shares
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Symbol,Name,Qty,Value\nALFA,Alfa,100,3000\n--,Beta Inc,40,2400\n", "is not an asset's name"),
        ("Symbol,ISIN,Qty\nALFA,US0000000011,100\nALFA,CA0000000029,30\n", "differ in ISIN"),
    ],
)
def test_a_holding_that_cannot_be_told_is_refused(text, cause, capsys):
    assert cause in refusal(capsys, "inspect", write("h.csv", text), "--as", "holdings")


WEIGHTS = {
    "ark": ([48, 30, 20], "SAMPLE TRSY OBLIG INST (2.0%)"),
    "vanguard": ([60, 39, 0.0045], "GAMA INC - CVR"),
    "ishares_it": ([40, 30, 29.5], "left out: EUR"),
    "csi": ([50, 30, 20], ""),
    "topix": ([50, 30, 20], "cp932"),
    "invesco": ([60, 39], "CASH COLLATERAL"),
}


@pytest.mark.parametrize("name", WEIGHTS)
def test_weights(name, capsys):
    (table, warnings), (weights, warning) = inspected(capsys, f"weights_{name}.csv", "--as", "weights"), WEIGHTS[name]
    assert table["asset"].tolist() == ["ALFA", "BETA", "GAMA"][: len(weights)]
    assert (table["weight"].tolist(), set(table["date"])) == (pytest.approx(weights), {"2024-03-15"})
    assert warning in warnings if warning else not warnings
    market = load(*BASE, f"data.weights=weights_{name}.csv", f"data.membership=weights_{name}.csv")
    assert market.weights[-1, :2] == pytest.approx(np.array(weights[:2]) / 100)
    assert market.member[-1].sum() == len(weights)


@pytest.mark.parametrize(
    ("title", "header", "cash", "encoding"),
    [
        (
            'Fondsposition per,"05.März2024"',
            "Emittententicker,Name,Sektor,Anlageklasse,Gewichtung (%)",
            "Geldmarkt",
            None,
        ),
        ('Positions au,"05/mars/2024"', "Ticker,Nom,Secteur,Classe d'actifs,Pondération (%)", "Liquidités", "cp1252"),
        ('A día,"05/03/2024"', "Ticker,Nombre,Sector,Clase de activo,Peso (%)", "Efectivo", None),
        ('Posities per,"05/mrt/2024"', "Ticker,Naam,Sector,Beleggingscategorie,Weging (%)", "Liquide middelen", None),
        ('基準日,"2024年3月5日"', "ティッカー,銘柄名,業種,資産クラス,保有比率(%)", "キャッシュ", "cp932"),
        ("Last Updated,2024-03-05", "Ticker,Name,Sector,Asset Class,Weight", "Cash", None),
    ],
    ids=["de", "fr", "es", "nl", "ja", "last updated"],
)
def test_a_fund_s_file_in_any_language(title, header, cash, encoding, capsys):
    rows = f'ALFA,A,x,y,"60,50"\nBETA,B,z,y,"39,00"\nEUR,E,w,{cash},"0,50"\n'
    write("w.csv", f"{title}\n\n{header}\n{rows}", encoding or "utf-8")
    table = inspected(capsys, "w.csv", "--as", "weights")[0]
    assert table.to_numpy().tolist() == [["2024-03-05", "ALFA", 60.5], ["2024-03-05", "BETA", 39]]
    assert inspected(capsys, "w.csv", "--as", "sectors")[0]["sector"].tolist() == ["x", "z"]


def test_csi_s_names_in_two_languages(capsys):
    header = "日期Date,指数代码 Index Code,成份券代码Constituent Code,成份券名称Constituent Name,权重(%)weight\n"
    write("w.csv", header + "20240315,000999,000001,甲,60\n20240315,000999,600002,乙,40\n", "gbk")
    table = inspected(capsys, "w.csv", "--as", "weights")[0]
    assert table.to_numpy().tolist() == [["2024-03-15", "000001", 60], ["2024-03-15", "600002", 40]]


def test_small_print_is_neither_a_stock_nor_a_date(capsys):
    paragraph = '"Some small print, which is long and which was true as of 01/31/2019, stands in this one cell.",,\n'
    write("w.csv", f"Name,Ticker,Weight\nAlfa,ALFA,60\nBeta,BETA,40\n,,\n{paragraph}{paragraph}A-1234,,\n")
    table, warnings = inspected(capsys, "w.csv", "--as", "weights")
    assert (table.to_numpy().tolist(), warnings) == ([["", "ALFA", 60], ["", "BETA", 40]], "")


def test_a_small_row_without_a_ticker_counts_as_unpriced_and_a_large_one_is_refused():
    text = "date,asset,market value\n2024-03-15,ALFA,6000\n2024-03-15,BETA,3800\n2024-03-15,-,{}\n"
    market = load(*BASE, "data.weights=" + write("w.csv", text.format(200)))
    assert market.weights[-1, :2] == pytest.approx([0.6, 0.38]) and "line 4 (2.0%)" in said(market)
    with pytest.raises(indextrack.UserError, match=r"line 4.*over 5%"):
        load(*BASE, "data.weights=" + write("w.csv", text.format(2000)))


def test_two_firms_under_one_ticker_are_noticed(capsys):
    name = "weights_one_ticker_two_firms.csv"
    for role in ("weights", "membership"):
        assert re.search("BETA.*two firms|two firms.*BETA", inspected(capsys, name, "--as", role)[1])
    for role in ("weights", "benchmark"):
        with pytest.raises(indextrack.UserError, match="line 6: the firm of BETA"):
            load(*BASE, f"data.{role}={name}")


@pytest.mark.parametrize(
    ("role", "text", "hint"),
    [
        ("weights", "Ticker,Nimi,Hinta,Paino\nALFA,Alfa,30.5,60\nBETA,Beta,61,40\n", "data.column={weights:Paino}"),
        ("holdings", "Ticker,Nimi,Hinta,Kpl\nALFA,Alfa,30.50,7\nBETA,Beta,61.00,4\n", "data.column={holdings:Kpl}"),
        ("sectors", "Ticker,Nimi,Ala\nA,a,x\nB,b,x\nC,c,y\n", "data.column={sectors:Ala}"),
        ("weights", "Date,Nimi,Tunnus,Weight\n2024-03-15,Alfa Oy,ALFA,1\n", "data.asset_column={weights:Tunnus}"),
        ("prices", "Date,Ticker,Ala,Kpl,Hinta\n2024-03-15,A,x,700,3.5\n", "data.column={prices:Hinta}"),
    ],
)
def test_a_column_is_suggested_by_its_contents(role, text, hint, capsys):
    assert shlex.quote(hint) in refusal(capsys, "inspect", write("f.csv", text), "--as", role)
    assert len(inspected(capsys, "f.csv", "--as", role, hint)[0])


def test_the_column_that_has_the_market_s_names_is_suggested():
    write("h.csv", "Name,Tunnus,Qty\nAlfa Oy,ALFA,5\n")
    with pytest.raises(indextrack.UserError, match=r"asset_column=\{holdings:Tunnus\}"):
        orders("holdings=h.csv")
    with pytest.raises(indextrack.UserError, match=r"asset_column=\{weights:Tunnus\}"):
        load(*BASE, "data.weights=" + write("w.csv", "Name,Tunnus,Weight\nAlfa Oy,ALFA,1\n"))


def test_an_encoding_is_named_only_if_it_works(capsys):
    assert "data.encoding=cp932" in refusal(capsys, "inspect", "index_shift_jis.csv", "data.encoding=cp1250")


@pytest.mark.parametrize("name", ["ALFA", "alfa ln Equity", "LON:ALFA", "ALFFA.L"])
def test_a_ticker_s_near_match_is_named(name):
    write("h.csv", Path("holdings_no_suffix.csv").read_text().replace("ALFA", name))
    with pytest.raises(indextrack.UserError, match=r"if it is ALFA\.L, spell it so"):
        orders("data.prices=prices_suffix.csv", "holdings=h.csv")


def test_near_matches_are_named_for_weights_and_settings_too():
    for setting in ("data.weights=weights_csi.csv", "limits.exclude=[ALFA]", "lot={ALFA:10}"):
        with pytest.raises(indextrack.UserError, match=r"ALFA\.L for ALFA"):
            orders("data.prices=prices_suffix.csv", "cash=1000", "windows.min_history=20", setting)


BY_ROLE = {
    **dict.fromkeys(["prices", "index"], ("base_index.csv", 709.46)),
    **{"close": ("tiingo.csv", 30), "volume": ("tiingo.csv", 2200), "caps": ("compustat_daily.csv", 3.5e7)},
    **dict.fromkeys(["vix", "rate", "returns"], ("date,x\n2024-03-14,-0.01\n2024-03-15,0\n", 0)),
    **{"fx": ("fx_pairs.csv", 1.2), "holdings": ("holdings_pie.csv", 243), "lots": ("lots_one_stock.csv", 1900)},
    **dict.fromkeys(["weights", "benchmark"], ("weights_csi.csv", 20)),
    **{"membership": ("members_joined.csv", ""), "sectors": ("weights_ishares_it.csv", "Finanziari")},
    "flows": ("date,amount\n2024-03-14,250\n2024-03-15,4000-\n", -4000),
    "delistings": ("PERMNO,DLSTDT,DLRET\n90001,20240315,-0.3\n", -0.3),
    "history": ("date,asset,shares,price\n2024-03-15,ALFA,5,20\n", ""),
    "actions": ("date,asset,dividend\n2024-03-15,ALFA,0.24\n", 0.24),
}


@pytest.mark.parametrize("role", sorted({*Role.__args__, *ROLES}))
def test_inspect_has_a_role_for_every_file(role, capsys):
    name, last = BY_ROLE[role]
    name = write("f.csv", name) if "\n" in name else name
    assert last in inspected(capsys, name, "--as", role)[0].iloc[-2:, -1].tolist()
    cli("inspect", name, "--as", role)
    assert name in capsys.readouterr().out
