# Prices from Yahoo Finance, through yfinance.
defaults: [tables, _self_]
_target_: indextrack.data.sources.yahoo.Yahoo
tickers: ???           # the stocks, such as `[AAPL,MSFT]`; stocks in several currencies need `data.fx`
index: ^GSPC           # the index's ticker
start: "1990-01-01"    # the first day
end: null              # the last day; null is the day of the download
