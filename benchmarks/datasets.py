"""The markets in a data folder, as overrides. docs/results/data.md says what the folder holds."""

import argparse
from pathlib import Path

import indextrack

STORED = Path("results", "benchmarks")
TITLES = {
    "bundled": "bundled",
    "djia": "Dow",
    "sp500": "S&P 500",
    "etf": "equal-weight S&P 500",
    "20 names": "S&P 500, 20 names",
    "50 names": "S&P 500, 50 names",
    "leavers": "with leavers",
    "published": "with published weights",
    "fund": "`preset=fund`",
    "account": "`preset=account`",
}


def parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=lambda text: Path(text).absolute(), help="the folder of market data")
    return parser


def title(case):
    """What the manual calls a market."""
    return TITLES.get(case, case)


def markets(folder):
    def files(prices, index, *more):
        years = "windows.first=2005", "windows.last=2021"
        return ["data=files", f"data.prices={folder / prices}", f"data.index={folder / index}", *years, *more]

    extra = f"data.vix={folder}/vix.csv", f"data.rate={folder}/tbill.csv"
    volume = f"data.volume={folder}/sp500/volume.parquet"
    closes = f"data.close={folder}/sp500/close.parquet", "data.pairing=total"
    return {
        "sp500_fund": files("sp500/adj_close.parquet", "sp500/index.csv", volume, *closes, "windows.first=2012"),
        "bundled": [],
        "sp500": files("sp500/adj_close.parquet", "sp500/index.csv", volume, *extra),
        "djia": files("djia/adj_close.csv", "djia/index.csv", *extra),
        "etf": files("sp500/adj_close.parquet", "sp500/equal_weight_etf.csv", volume, *extra, "windows.first=2006"),
        "leavers": files(
            "sp500_with_leavers/adj_close.parquet", "sp500/index.csv", "windows.first=2015", "windows.last=2017"
        ),
        "wide": ["data=synthetic", "data.assets=3000", "windows.first=2021"],
        "dow_closes": files("djia/close.csv", "djia/index.csv", f"data.membership={folder}/djia/membership.csv"),
    }


def study(options, market, name, methods, *overrides):
    settings = f"methods=[{methods}]", f"out={STORED / f'{market}-{name}'}", "mlflow.enabled=false"
    return indextrack.run_study(*markets(options.data)[market], *settings, *overrides)
