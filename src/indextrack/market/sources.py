"""Markets from files."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.settings import settings


def _read(path: Path) -> pd.DataFrame:
    if not path.exists():
        raise UserError(f"{path} does not exist; check the path.")
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, index_col=0)
    if "date" in table:
        table = table.set_index("date")
    return table.set_axis(pd.to_datetime(table.index)).sort_index()


@settings
class Files:
    prices: Path
    index: Path

    def load(self) -> Market:
        prices, index = _read(self.prices).align(_read(self.index).iloc[:, 0].dropna(), join="inner", axis=0)
        panel = prices.to_numpy(float)
        return Market(
            prices.index.to_numpy("datetime64[D]"), tuple(prices.columns), panel, panel, index.to_numpy(float)
        )


@settings
class Bundled:
    def load(self) -> Market:
        folder = Path(find_spec("skfolio").origin).parent / "datasets" / "data"
        return Files(prices=folder / "sp500_dataset.csv.gz", index=folder / "sp500_index.csv.gz").load()
