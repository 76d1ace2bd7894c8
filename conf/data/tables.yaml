# Every source but `synthetic` also has these settings.
defaults: [source, _self_]
actions: null          # one or several files of dividends, splits, spin-offs and mergers; the prices are then taken as
                       # traded
pairing: match         # whether the stocks' returns include dividends: `match` the index where possible, `total`, or
                       # `price`
has_dividends: null    # whether each file includes dividends, where it does not say, as in `{prices: true, index:
                       # false}`
currency: null         # the fund's currency, for cash, fees and results; null is that of most of the stocks
quoted_in: null        # the currency of prices that state none, such as `GBp`; or by asset, as in `{default: EUR, BETA:
                       # SEK, index: EUR}`
fx: null               # a file of exchange rates by date, with a column for each pair, such as `EURSEK` for a euro in
                       # kronor
