"""The engine of shares: how closely it follows a real index, what whole shares cost, and its speed."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.shares.engine import ShareEngine
from indextrack.fund.simulator import simulate
from indextrack.report import rates

from datasets import STORED, parser
from harness import run_chosen, seconds
from tables import bp

STOCKS, YEARS, FIRST = 500, (10, 20), 2012


def account(name, *overrides):
    return indextrack.run_study(
        "preset=us_account", f"out={STORED / name}", "mlflow.enabled=false", "fund.other_starts=false", *overrides
    )


def as_traded(folder):
    files = {"prices": "close.parquet", "index": "index.csv", "actions": "actions.csv", "weights": "weights.parquet"}
    return "data=files", *(f"data.{role}={folder / name}" for role, name in files.items())


def follows(options):
    """Every member of the S&P 500: an account of 1e8 without costs, dividends or tax, in basis points a year"""
    folder = options.data / "sp500_no_survivors"
    terms = "tax=none", "costs=none", "fund.wealth=1e8", "windows.min_history=1", f"data.caps={folder}/weights.parquet"
    cases = {
        "the published weights, daily": ("methods=[cap]", "windows.start=2022-11-09"),
        "the published weights, monthly": ("methods=[cap]", "windows.start=2022-11-09", "method.cap.every=21"),
        "`adaptive` with those weights, monthly, from 2024": ("methods=[adaptive]", "windows.start=2024-01-02"),
    }
    for number, (name, own) in enumerate(cases.items()):
        results = account(f"follows-{number}", *as_traded(folder), *terms, *own)
        row = rates.summary(results).iloc[0]
        yield {
            "account": name,
            "tracking error": bp(row["tracking_error"], ".1f"),
            "tracking difference": bp(row["tracking_difference"], "+.1f"),
        }


def real_account(options, name, first, *overrides):
    data = *as_traded(options.data / "sp500_as_traded"), "data.has_dividends={index:true}"
    return account(name, *data, f"windows.first={first}", "windows.last=2016", "methods=[adaptive]", *overrides)


def whole_shares(options):
    """`adaptive` on the S&P 500 as traded, to 2016: the tracking error in basis points a year, and the most names"""
    for wealth in (5000, 100_000):
        row = {"account": f"{wealth:,}"}
        for name, whole in (("fractions", "false"), ("whole shares", "true")):
            own = f"fund.wealth={wealth}", f"fund.whole_shares={whole}"
            table = real_account(options, f"shares-{wealth}-{whole}", FIRST, *own).table
            row[name] = f"{bp(table['tracking_error'].mean())} ({table['assets'].max()})"
        yield row


def engine_alone(stocks, years):
    """The seconds, the gigabytes, the orders and the last lots of an account that trades every stock each month."""
    data = f"data.assets={stocks}", "data.dividend_yield=0.02", "data.split_above=200", "data.start=2000-01-03"
    terms = "preset=us_account", "fund.wealth=1e8", "tax.matching=least_tax", "windows.train_years=1"
    study = Study(compose(["data=synthetic", *data, *terms, "windows.first=2001", f"windows.last={2000 + years}"]))
    market, statements = study.source.load(), []
    policy = study.method("equal").fit(market, study.mandate, None)

    def walk():
        handover = None
        for window in study.windows.over(market):
            backtest = simulate(policy, market, window, study.mandate, handover, None, ShareEngine.open)
            handover, tables = backtest.handover, backtest.statement.tables
            statements.append((len(tables["trades"].get("date", ())), len(tables["lots"]["asset"])))

    return seconds(walk), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, statements


def speed(options):
    """The engine alone, with the sizing of its orders: whole shares, `least_tax`, and equal weights each month"""
    for years in YEARS:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            taken, gigabytes, statements = process.submit(engine_alone, STOCKS, years).result()
        yield {
            "stocks": STOCKS,
            "years": years,
            "orders": f"{sum(orders for orders, _ in statements):,}",
            "lots at the end": f"{statements[-1][1]:,}",
            "seconds": f"{taken:.1f}",
            "GB": f"{gigabytes:.2f}",
        }


PARTS = [follows, whole_shares, speed]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
