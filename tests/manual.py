"""Running a manual's commands and examples."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from indextrack.config.study import Study
from indextrack.study import sweep

from cases import QUICK, ROOT, SMALL_SCENARIO, cli, synthetic, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BUDGET = (
    *("windows.first=2021", "windows.train_years=2", "workers=1", "mlflow.enabled=false", "resample.paths=8"),
    *("resample.block=100", "significance.resamples=100", "scenario.closed_form_steps=50", *QUICK, *SMALL_SCENARIO),
)
ELSEWHERE = re.compile(r"data=(yahoo|wrds)|preset=peng\S* data=crsp|scheduler=|hydra/launcher")
"""These need a service, decades of data or a cluster; here only their settings are checked."""


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def has_examples(page):
    return any(kind == "python" or re.search("^indextrack ", text, re.MULTILINE) for kind, text in blocks(page))


def lay_out(conf):
    """The files that the manual names, and a copy of `conf` with a small budget."""
    shutil.copytree(conf, "conf")
    shutil.copytree(ROOT / "example", "example")
    Path("conf/small.yaml").write_text(OmegaConf.to_yaml(OmegaConf.from_dotlist(list(BUDGET))))
    config = Path("conf/config.yaml")
    config.write_text(config.read_text().replace("  - override ", "  - small\n  - override ", 1))

    prices, index = synthetic("data.start=2018-01-02", "data.end=2022-01-10").to_frames()
    prices.columns = ["AAPL", "MSFT", *prices.columns[2:]]
    prices.to_csv("prices.csv")
    index.to_csv("index.csv")
    (1e9 / prices).round().to_csv("volume.csv")
    prices.to_csv("close.csv")
    pd.DataFrame({"EURUSD": 1.1}, prices.index).to_csv("rates.csv")
    pd.DataFrame({"asset": prices.columns, "start_date": "2018-01-02", "end_date": ""}).to_csv(
        "members.csv", index=False
    )
    _write_exports(prices)
    crsp = prices.set_axis(pd.RangeIndex(10001, 10009, name="PERMNO"), axis=1)
    rows = pd.DataFrame({"PRC": crsp.stack(), "RET": crsp.pct_change().stack()})
    rows.join(index.pct_change().rename("sprtrn")).to_csv("dsf.csv")
    months = pd.date_range("1963-07-01", "2020-12-01", freq="MS", name="date")
    means = {"T30": 0.004, "B10": 0.005, "Market": 0.009, "Size": 0.011, "Value": 0.012, "inflation": 0.003}
    noise = np.random.default_rng(0).normal(size=(len(months), 6)) * [0.001, 0.01, 0.02, 0.02, 0.02, 0.001]
    pd.DataFrame(noise + list(means.values()), months, list(means)).to_csv("monthly_returns.csv")


def _write_exports(prices):
    """A fund's holdings at each quarter's end, and an account at a broker."""
    Path("IVV").mkdir()
    for day, row in prices.groupby(prices.index.to_period("Q")).tail(1).iterrows():
        lines = ["A Made Up Fund", f'Fund Holdings as of,"{day:%b %d, %Y}"', "", "Ticker,Sector,Asset Class,Weight (%)"]
        lines += [f"{asset},Energy,Equity,{99.9 * price / row.sum():.2f}" for asset, price in row.items()]
        write(f"IVV/{day:%Y%m%d}.csv", "\n".join([*lines, "USD,Cash and/or Derivatives,Cash,0.10"]))
    lines = ["Account Number,Symbol,Description,Quantity,Last Price,Current Value,Cost Basis Total"]
    lines += [f"X1,{asset},A CORP,100,${price:.2f},${100 * price:.2f},$9000" for asset, price in row[:3].items()]
    write("Positions.csv", "\n".join([*lines, "X1,SWEEP**,HELD IN MONEY MARKET,,,$2500,"]))


def run_page(page, capsys):
    run_blocks(blocks(page), capsys)


def run_blocks(found, capsys):
    for kind, text in found:
        if kind == "csv":
            Path("holdings.csv").write_text(text)
    for kind, text in found:
        if kind == "python" and (named := re.match(r"# (\w+\.py)\n", text)):
            Path(named[1]).write_text(text)
        elif kind == "python":
            exec(text, {})
            assert capsys.readouterr().out
        for line in re.findall("^indextrack (.*)", text, re.MULTILINE):
            arguments = shlex.split(line, comments=True)
            if arguments == ["ui"]:
                continue  # it serves until it is stopped, and has tests of its own
            if ELSEWHERE.search(line):
                Study(sweep.expand([each for each in arguments if "=" in each])[0].config).check()
            else:
                cli(*arguments)
                assert capsys.readouterr().out, line
