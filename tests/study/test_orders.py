from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack import archive
from indextrack.study import stages
from indextrack.study.orders import make_orders

from cases import QUICK, SMALL, cli, named, refusal, study, write


@pytest.mark.parametrize("name", ["rolling", "adaptive", "smc", "ppo", "steering"])
def test_orders_follow_the_backtests_first_decision_fitted_or_saved(name):
    name, *own = named(name)
    settings = f"methods=[{name}]", "windows.first=2004", *own
    chosen = study(*settings, "cash=2e10")
    first = stages.run(chosen).weights.query("date == date.min()").set_index("asset")["weight"]
    market = chosen.source.load()
    market = market.take(slice(chosen.windows.over(market)[0].start + 1))
    for source in (chosen, study("cash=2e10", f"policy=results/policies/{name}/2004-0.npz", "seed=5")):
        orders = make_orders(source, market)
        assert orders.table.set_index("asset")["weight"].to_dict() == pytest.approx(first.to_dict(), abs=1e-6)
        assert orders.error_after < orders.error_before


@pytest.fixture
def files():
    days = pd.bdate_range(end=pd.Timestamp.today().normalize(), periods=200, name="date")
    prices = pd.DataFrame({"=1+1": np.linspace(90, 100, 200), "NA": np.linspace(60, 50, 200), "new": 20.0}, days)
    prices.iloc[:190, 2] = np.nan
    prices.assign(gone=np.where(np.arange(200) < 150, 5.0, np.nan)).to_csv("prices.csv")
    prices["NA"].to_csv("index.csv")
    return "data=files", "data.prices=prices.csv", "data.index=index.csv", "methods=[equal]", "holdings=holdings.csv"


def test_the_order_list(files, capsys):
    write("holdings.csv", "Ticker;Quantity;Total cost\nNA;100;2.000,00\nna;20;1.000,00\nnew;200;4.000,00\n")
    write("members.csv", "asset,start_date,end_date\n=1+1,2000-01-03,\nNA,2000-01-03,\nnew,2000-01-03,2001-01-03\n")
    settings = "costs=none", "tax=italy", "data.has_dividends={prices:false}", "data.membership=members.csv"
    cli("orders", *files, "cash=10000", *settings)
    table, shown = pd.read_csv("results/orders.csv", keep_default_na=False), capsys.readouterr()
    assert table[["asset", "shares", "price"]].to_numpy().tolist() == [
        ["new", -200, 20],
        ["'=1+1", 100, 100],
        ["NA", 80, 50],
    ]
    assert "Fees 0.00, tax 0.00, cash left 0.00" in shown.out
    assert "leaves them out: new" in shown.err
    assert "stale" not in shown.err and "may be adjusted" not in shown.err


@pytest.mark.parametrize(
    ("min_history", "orders"), [(5, {"new": 100, "'=1+1": 60, "NA": 120}), (126, {"'=1+1": 70, "NA": 140})]
)
def test_a_holding_is_not_sold_for_its_youth(files, capsys, min_history, orders):
    write("holdings.csv", "asset,shares\nnew,200\n")
    cli("orders", *files, "cash=14000", "costs=none", f"windows.min_history={min_history}")
    table = pd.read_csv("results/orders.csv", keep_default_na=False, index_col=0)
    assert table["shares"].to_dict() == orders
    assert ("Kept as they are" in capsys.readouterr().err) == ("new" not in orders)


def test_stale_and_adjusted_prices_are_warned_of(capsys):
    cli("orders", "cash=1e5", "methods=[equal]")
    warnings = capsys.readouterr().err
    assert "stale: it ends on 2022-12-28" in warnings and "may be adjusted" in warnings


@pytest.mark.parametrize(
    ("holdings", "setting", "message"),
    [
        ("asset,shares\nNA,1\ngone,5\n", "cash=1", "holdings.csv, line 3: gone has no price"),
        ("asset,shares\nNA,1\nCash,5\n", "cash=1", "give it as cash=N"),
        ("asset,shares\nNA,-1\n", "cash=1", "line 2"),
        ("asset,weight\nNA,0.5\n", "cash=1", "needs a column `shares`"),
        ("asset,shares,cost basis\nNA,1,5\n", "tax=italy", "rename it to average_cost or total_cost"),
        ("asset,shares\nNA,0\n", "cash=0", "holds nothing"),
        ("asset,shares\nNA,1\n", "cash=-1e9", "asks for all that the account is worth"),
        ("asset,shares\nNA,1\n", "lot={IBM:10}", "lot names IBM"),
        ("asset,shares\nNA,1\n", "methods=[mm,equal]", "one method"),
    ],
)
def test_mistakes(files, capsys, holdings, setting, message):
    write("holdings.csv", holdings)
    assert message in refusal(capsys, "orders", *files, setting)
    assert not Path("results/orders.csv").exists()


def test_a_policy_file_cannot_name_code_to_run(capsys):
    stages.run(study("methods=[equal]"))
    saved = archive.load(path := Path("results/policies/equal/2004-0.npz"), "policy")
    archive.save(path, "policy", saved | {"settings": {"_target_": "os.mkdir", "path": "made"}})
    assert "needs method.equal with" in refusal(capsys, "orders", *SMALL, *QUICK, "cash=1e5", f"policy={path}")
    assert not Path("made").exists()


def test_orders_come_from_adaptive_which_does_nothing_when_no_trade_pays(capsys):
    cli("orders", *SMALL, "cash=1e5")
    assert capsys.readouterr().out.startswith("Orders by adaptive")
    bought = pd.read_csv("results/orders.csv")
    bought[["asset", "shares"]].to_csv("holdings.csv", index=False)
    cli("orders", *SMALL, "holdings=holdings.csv", "cash=20", "costs.minimum=10")
    assert "do nothing today" in capsys.readouterr().out
    assert pd.read_csv("results/orders.csv").empty
