"""Against a real PostgreSQL on this machine, with CRSP's tables and made-up rows."""

import os
import shutil
import socket
import tempfile
from pathlib import Path

import numpy as np
import psycopg
import pytest

from indextrack.cli.main import main
from indextrack.errors import UserError

from cases import free_port, load, program, shell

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
                db.execute(TABLES)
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
