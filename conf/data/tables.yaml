# What the sources of real data share.
defaults: [source, _self_]
actions: null          # a file, or several, of dividends, splits, spin-offs and mergers; data.prices are then as traded
pairing: match         # the stocks' returns: match the index's dividends where possible, or total, or price
has_dividends: null    # where the files do not tell: {prices: true, index: false}
currency: null         # the fund's, in which cash, fees and results are; null is that of most of the stocks
quoted_in: null        # where the prices state no currency: GBp, or by asset, as in {default: EUR, BETA: SEK, index: EUR}
fx: null               # exchange rates: dates, and a column for each pair, such as EURSEK for a euro in kronor
