"""Yahoo Finance, through yfinance."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import Field

from indextrack.data.downloads.cache import Counts, Unavailable
from indextrack.data.sources.files import Tables
from indextrack.market.market import Market
from indextrack.settings import settings

_PRICE_COLUMNS = ["Adj Close", "Close"]
_COLUMNS = [*_PRICE_COLUMNS, "Volume"]


@settings
class Yahoo(Tables):
    tickers: Annotated[tuple[str, ...], Field(min_length=1)]
    index: str
    start: date
    end: date | None

    def stocks_and_index(self) -> Market:
        request = {"tickers": sorted(self.tickers), "index": self.index, "days": [str(self.start), str(self.end)]}
        folder = self.download.cached("yahoo", request, self._fetch)
        return self.from_files(folder / "stocks.parquet", folder / "index.parquet")

    def _fetch(self, folder: Path) -> Counts:
        import yfinance

        stocks = sorted({ticker.upper() for ticker in self.tickers})
        index = self.index.upper()
        end = str(self.end + timedelta(1)) if self.end else None  # yfinance leaves its last day out
        try:
            reply = yfinance.download(
                [*stocks, index], str(self.start), end, auto_adjust=False, progress=False, timeout=self.download.timeout
            )
        except Exception as error:  # yfinance passes on whatever its own clients raise
            raise Unavailable(f"{type(error).__name__} for {', '.join(stocks)}") from error
        counts = dict.fromkeys([*stocks, index], 0)
        if reply is None or reply.empty:
            return counts
        rows = reply.stack(level=1).rename_axis(["date", "ticker"]).reindex(columns=_COLUMNS)
        rows = pd.DataFrame(rows).dropna(subset=_PRICE_COLUMNS).reset_index()
        rows[rows["ticker"].isin(stocks)].to_parquet(folder / "stocks.parquet", index=False)
        rows[rows["ticker"] == index].to_parquet(folder / "index.parquet", index=False)
        return counts | rows["ticker"].value_counts().to_dict()
