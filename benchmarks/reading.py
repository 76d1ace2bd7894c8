"""Time and memory to load made-up CRSP files of growing size."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

ROWS = 2_500_000, 5_000_000, 10_000_000
DAYS = np.busday_offset("2000-01-03", np.arange(5000))
LOAD = """
import resource, sys, time
from indextrack.config.compose import compose
from indextrack.config.study import Study
start = time.perf_counter()
market = Study(compose(["data=crsp", f"data.prices={sys.argv[1]}"])).source.load()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(f"{len(market.assets)} stocks, {time.perf_counter() - start:.1f} s, {peak:.2f} GB")
"""


def write(path, rows):
    """Each stock lives for half of the days."""
    rng, life = np.random.default_rng(0), len(DAYS) // 2
    index, dates = rng.normal(0, 0.01, len(DAYS)).round(6), np.char.replace(DAYS.astype(str), "-", "")
    with path.open("wb") as file:
        for stock in range(rows // life):
            own = slice(first := int(rng.integers(life + 1)), first + life)
            returns = rng.normal(0, 0.02, life).round(6)
            texts = ["C", *returns[1:].astype(str)]
            columns = {
                "PERMNO": np.full(life, 10000 + stock),
                "date": dates[own],
                "TICKER": ["ABCD"] * life,
                "COMNAM": ["A MADE UP COMPANY INC"] * life,
                "PRC": (30 * np.cumprod(1 + returns)).round(4) * rng.choice([1, -1], life, p=[0.95, 0.05]),
                "VOL": rng.integers(10**6, size=life),
                "RET": texts,
                "RETX": texts,
                "SHROUT": np.full(life, 50_000),
                "DLRET": [""] * (life - 1) + ["-0.3"],
                "sprtrn": index[own],
            }
            csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=not stock, quoting_style="none"))


def main():
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROWS:
            write(path := Path(folder, "dsf.csv"), rows)
            print(f"{rows:,} rows, {path.stat().st_size / 2**20:.0f} MB:", end=" ", flush=True)
            subprocess.run([sys.executable, "-c", LOAD, path], check=True)


if __name__ == "__main__":
    main()
