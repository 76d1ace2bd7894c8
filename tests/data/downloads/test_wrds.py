"""Against a real PostgreSQL on this machine, with CRSP's tables and made-up rows."""

import os
import shutil
import socket
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg
import pytest

from indextrack import archive, read_results
from indextrack.cli.main import main
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.study import checks

from cases import cli, free_port, load, program, shell, stored_market, write

USER, PASSWORD = "reader_x41", "hidden-9f3k"
TABLES = """
CREATE SCHEMA crsp; SET search_path = crsp;
CREATE TABLE dsp500 AS SELECT day::date caldt, 0.01 sprtrn, 0.02 vwretd
    FROM generate_series('2019-12-30'::date, '2020-01-03', '1 day') day;
CREATE TABLE dsp500list (permno float8, start date, ending date);
INSERT INTO dsp500list VALUES (1, '2000-01-01', '2024-12-31'), (2, '2000-01-01', '2020-01-02'),
    (3, '1980-01-01', '1981-01-01');
CREATE TABLE dsf AS SELECT permno::float8, caldt "date", -10.0 prc, 0.03 ret, 0.0 retx, 5 vol, 7 shrout
    FROM dsp500, generate_series(1, 3) permno WHERE permno != 2 OR caldt < '2020-01-03';
CREATE TABLE dsedelist AS SELECT 2 permno, '2020-01-03'::date dlstdt, 574 dlstcd, -0.3 dlret, -0.3 dlretx;
CREATE TABLE dsp500_v2 AS TABLE dsp500;
CREATE TABLE dsp500list_v2 AS SELECT permno::int, start mbrstartdt, ending mbrenddt FROM dsp500list;
CREATE TABLE dsf_v2 AS SELECT permno::int, date dlycaldt, -prc dlyprc, ret dlyret, retx dlyretx, vol dlyvol,
    70 dlycap, 'N' dlydelflg FROM dsf;
INSERT INTO dsf_v2 VALUES (2, '2020-01-03', NULL, -0.3, -0.3, NULL, NULL, 'Y');
CREATE TABLE dsi AS SELECT caldt "date", sprtrn FROM dsp500;
CREATE TABLE wrds_dailyindexret_query AS SELECT caldt dlycaldt, sprtrn FROM dsp500;
CREATE ROLE stocks_only LOGIN PASSWORD 'made-up';
GRANT USAGE ON SCHEMA crsp TO stocks_only;
GRANT SELECT ON dsf, dsf_v2, dsedelist, dsi, wrds_dailyindexret_query TO stocks_only;
CREATE SCHEMA slow;
CREATE VIEW slow.wrds_dailyindexret_query AS SELECT dlycaldt, sprtrn FROM wrds_dailyindexret_query, pg_sleep(5);
"""
# From 1974 to 2022, the index stands at 1000 on even days and at 1010 on odd ones. No stock ever moves from 50, though
# all pay dividends. Stock 1 is always a member; 2 joins in 1980, 3 in 1988 and 4 in 1995; and 5 leaves in 2010.
DECADES = """
CREATE SCHEMA decades; SET search_path = decades;
CREATE TABLE dsp500_v2 AS SELECT day::date caldt, 1000 + 10 * (row_number() OVER (ORDER BY day) % 2) spindx
    FROM generate_series('1974-12-02'::timestamp, '2022-01-31', '1 day') day
    WHERE extract(isodow FROM day) < 6 AND to_char(day, 'MMDD') != '0101';
CREATE TABLE dsp500list_v2 (permno int, mbrstartdt date, mbrenddt date);
INSERT INTO dsp500list_v2 VALUES (1, '1957-03-01', '2024-12-31'), (2, '1980-06-02', '2024-12-31'),
    (3, '1988-06-01', '2024-12-31'), (4, '1995-06-01', '2024-12-31'), (5, '1957-03-01', '2010-06-30');
CREATE TABLE dsf_v2 AS SELECT permno, caldt dlycaldt, 50.0 dlyprc, 0.0001 dlyret, 0.0 dlyretx, 1000000000 dlyvol,
    70 dlycap, 'N' dlydelflg FROM dsp500_v2, generate_series(1, 5) permno;
CREATE SCHEMA cboe;
CREATE TABLE cboe.cboe AS SELECT day::date "date", CASE WHEN day >= '1990-01-02' THEN 20.5 END vix, 30 vxo
    FROM generate_series('1986-01-02'::timestamp, '2022-01-31', '1 day') day;
CREATE SCHEMA ff;
CREATE TABLE ff.factors_monthly AS SELECT day::date "date", CASE day WHEN '2005-03-01' THEN 0.005 ELSE 0.003 END rf
    FROM generate_series('1970-01-01'::timestamp, '2022-01-01', '1 month') day;
"""
TINY = ["workers=1", "mlflow.enabled=false", "resample.paths=2", "resample.block=20"] + [
    f"method.ppo_paper.{each}"
    for each in ["rounds=1", "hidden=4", "lookback=10", "updates.iterations=1", "updates.envs=2"]
]


@pytest.fixture(scope="module")
def port():
    tools = Path(program("initdb", *Path("/usr/lib/postgresql").glob("*/bin"))).parent
    owner = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if owner:
            shutil.chown(folder, owner)
        port, options = free_port(), {"user": owner, "cwd": folder}
        shell([tools / "initdb", "-D", "db", "-U", USER, "--pwfile=password", "-A", "scram-sha-256", "-N"], **options)
        settings = f"-h 127.0.0.1 -p {port} -k {folder}"
        shell([tools / "pg_ctl", "-D", "db", "-l", "log", "-o", settings, "-w", "start"], **options)
        try:
            with psycopg.connect(host="127.0.0.1", port=port, user=USER, password=PASSWORD, dbname="postgres") as db:
                db.execute(TABLES + DECADES)
            yield port
        finally:
            shell([tools / "pg_ctl", "-D", "db", "-m", "immediate", "stop"], **options)


@pytest.fixture
def wrds(port, monkeypatch):
    monkeypatch.setenv("PGUSER", USER)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    settings = f"host=127.0.0.1 port={port} database=postgres sslmode=disable download.pause=0"
    return ["data=wrds", *(f"data.{each}" for each in settings.split())]


@pytest.mark.parametrize("layout", ["legacy", "ciz"])
def test_members_prices_and_delistings(wrds, layout):
    market = load(*wrds, f"data.layout={layout}")
    assert market.assets == ("1", "2")
    assert market.returns[-1] == pytest.approx([0, -0.3])
    assert (market.prices[-2].tolist(), market.caps[-2].tolist()) == ([10, 10], [70_000, 70_000])
    assert (market.member[-1].tolist(), market.delisted[-1].tolist()) == ([True, False], [False, True])


@pytest.mark.parametrize("layout", ["legacy", "ciz"])
def test_a_holder_gets_the_dividends_and_the_proceeds_of_a_delisting(wrds, layout):
    """Each of five days returns 3% on a price that stays at 10, and the second stock ends with a loss of 30%."""
    market = load(*wrds, f"data.layout={layout}")
    found = market.entitlements
    assert np.bincount(found.columns).tolist() == [5, 4] and found.dividends == pytest.approx(0.3)
    assert (found.splits == 1).all() and not found.capital.any()
    assert market.prices[-1] == pytest.approx([10, 7])  # the proceeds are the last price, and are not paid again


def test_a_stock_without_rows_is_named(wrds):
    with pytest.raises(UserError, match="empty or partial for 44"):
        load(*wrds, "data.permnos=[1,44]")


@pytest.mark.parametrize("layout", ["legacy", "ciz"])
def test_chosen_stocks_need_no_subscription_to_the_indexes(wrds, monkeypatch, layout):
    monkeypatch.setenv("PGUSER", "stocks_only")
    monkeypatch.setenv("PGPASSWORD", "made-up")
    assert load(*wrds, f"data.layout={layout}", "data.permnos=[1]").index_returns == pytest.approx(0.01)
    with pytest.raises(UserError, match="need a subscription"):
        load(*wrds, f"data.layout={layout}")


def test_a_slow_query_is_not_tried_again(wrds):
    with pytest.raises(UserError, match=r"^WRDS stopped a query.*data.query_timeout"):
        load(*wrds, "data.library=slow", "data.permnos=[1]", "data.query_timeout=0.1")


def test_a_held_login_is_not_tried_again(wrds):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(UserError, match=r"^WRDS did not.*Duo"):
        load(*wrds, f"data.port={silent.getsockname()[1]}", "data.download.timeout=2")


def test_a_name_in_the_config_stays_a_name(wrds):
    with pytest.raises(UserError, match="does not exist"):
        load(*wrds, "data.library='crsp.dsf; DROP TABLE crsp.dsf; --'")
    assert load(*wrds, "data.layout=legacy", "data.permnos=[3]").assets == ("3",)


def test_credentials_come_from_pgpass_and_reach_no_file_or_message(wrds, monkeypatch, tmp_path_factory, capsys):
    monkeypatch.setenv("PGPASSWORD", "wrong-" + PASSWORD)
    with pytest.raises(SystemExit, match="2"):
        main(["run", *wrds])
    (pgpass := tmp_path_factory.mktemp("home") / "pgpass").write_text(f"127.0.0.1:*:*:{USER}:{PASSWORD}\n")
    pgpass.chmod(0o600)
    monkeypatch.delenv("PGPASSWORD")
    monkeypatch.setenv("PGPASSFILE", str(pgpass))
    main(["run", *wrds, "methods=[equal]", "windows.first=2020", "windows.last=2020"])
    said = "".join(capsys.readouterr())
    assert "authentication failed" in said
    assert Path("mlflow.db").exists()
    everything = said.encode() + b"".join(path.read_bytes() for path in Path().rglob("*") if path.is_file())
    assert PASSWORD.encode() not in everything
    assert USER.encode() not in everything


def test_one_command_writes_pengs_tables(wrds, capsys):
    cli(
        "run",
        "-m",
        "preset=peng,peng_value",
        "budget=laptop",
        *wrds,
        "data.library=decades",
        "windows.last=2005",
        *TINY,
    )
    said = capsys.readouterr().err
    assert "protocol" not in said and "covers only" not in said
    for run, stocks, series in (("0", 2, ["rate", "volume"]), ("1", 4, ["vix", "rate", "volume"])):
        results = read_results(Path("results", run))
        assert results.by_window("assets")["ppo_paper"].tolist() == [stocks]
        policy = archive.load(Path("results", run, "policies/ppo_paper/2005-0.npz"), "policy")
        assert list(policy["state"]["optional"]) == series
    assert stored_market(Path("results/1")).vix == pytest.approx(20.5)

    def table(run, name):
        found = pd.read_csv(f"results/{run}/tables/{name}.csv", index_col="window")
        assert found.index.tolist() == ["2005", "mean", "stderr"]
        return found.loc["2005"]

    # The stocks stand still, so the gap is the index's own return: up 1/100 and down 1/101 in turn.
    assert table(0, "rte")[["mm", "ppo_paper"]].tolist() == pytest.approx([0.00995] * 2, rel=1e-3)
    # The first purchase is the only trade: 20 billion dollars of shares at 50, for half a cent a share.
    for costs in (table(0, "costs"), table(1, "costs_no_cash")):
        assert costs[["mm shares", "mm cost"]].tolist() == pytest.approx([4e8, 1e-4], rel=1e-3)
    assert table(1, "costs")["mm shares"] > 5e8  # the cash rule trades too
    assert not Path("results/0/tables/costs_no_cash.csv").exists()
    value = table(1, "vte")
    assert value["mm V-TE, no cash rule"] == pytest.approx(10 / 2**0.5, rel=0.02)  # 10 points off, every other day
    assert 0 < abs(value["ppo_paper CF"]) < 0.02 and value["ppo_paper CF-adj"] != value["ppo_paper CF"]


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("peng", {2005: "1975-01-02 15", 2010: "1980-01-02 15", 2011: "1981-01-02 12", 2021: "1991-01-02 123"}),
        ("peng_value", {2005: "1990-01-02 1235", 2011: "1991-01-02 123", 2016: "1996-01-02 1234"}),
    ],
)
def test_pengs_windows_have_his_first_days_and_stocks(wrds, preset, expected):
    study = Study(compose([f"preset={preset}", *wrds, "data.library=decades"]))
    market = study.source.load()
    windows = {window.name: window for window in study.windows.over(market)}
    assert list(windows) == list(range(2005, 2022)) and str(market.dates[windows[2021].end]) == "2021-12-31"
    views = {year: study.windows.view(market, windows[year])[0] for year in expected}
    assert {year: f"{view.dates[0]} {''.join(view.assets)}" for year, view in views.items()} == expected
    assert set(market.index) == {1000, 1010}
    assert not study.windows.about_history(market, list(windows.values()))


@pytest.mark.parametrize("unit", ["percent", "fraction"])
def test_a_months_bill_return_is_the_yearly_rate_of_the_next_month(wrds, unit):
    market = load("preset=peng", *wrds, "data.library=decades", "data.start=2005-01-03", f"data.rate_unit={unit}")
    in_april = market.dates.astype("M8[M]") == np.datetime64("2005-04")
    assert market.rate == pytest.approx(np.where(in_april, 0.06, 0.036))


def test_the_users_own_dates_and_series_win_and_less_history_is_named(wrds):
    own = write("own.csv", "date,value\n1985-01-01,7\n2021-12-31,7\n")
    overrides = "data.library=decades", "data.start=1985-01-01", f"data.vix={own}", f"data.rate={own}"
    study = Study(compose(["preset=peng", *wrds, *overrides]))
    market = study.source.load()
    assert (market.vix, market.rate) == (pytest.approx(7), pytest.approx(0.07))
    (alert,) = [each for each in checks.remarks(study, market)[0] if "protocol" in each]
    assert "1985-01-02" in alert and "windows 2005 to 2014" in alert and "from 1975-01-02" in alert


@pytest.mark.parametrize(("setting", "remedy"), [("vix=wrds:vix", "fred:VIXCLS"), ("rate=wrds:tbill", "french:")])
def test_a_library_that_the_subscription_lacks_is_named_before_the_stocks_are_fetched(
    wrds, monkeypatch, setting, remedy
):
    monkeypatch.setenv("PGUSER", "stocks_only")
    monkeypatch.setenv("PGPASSWORD", "made-up")
    with pytest.raises(UserError, match=f"permission denied.*needs a subscription.*{remedy}"):
        load(*wrds, "data.permnos=[1]", f"data.{setting}")
    assert not list(Path("downloads").rglob("stocks.csv"))


def test_a_series_needs_its_name_and_its_source(wrds):
    with pytest.raises(UserError, match="wrds:vxo does not name a series"):
        load(*wrds, "data.vix=wrds:vxo")
    with pytest.raises(UserError, match="wrds:vix needs data=wrds"):
        load("data=synthetic", "data.assets=2", "data.vix=wrds:vix")


def test_without_a_preset_the_request_and_so_its_folder_are_those_of_earlier_releases(wrds):
    load(*wrds)
    request = ["None", "sprtrn", "1985-01-01", "2022-01-31", "ciz", "127.0.0.1", "postgres", "crsp"]
    folders = [path.name for path in Path("downloads").iterdir() if path.is_dir()]
    assert folders == [f"wrds-{archive.digest({'request': request})[:12]}"]
