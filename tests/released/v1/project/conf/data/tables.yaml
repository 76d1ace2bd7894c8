# What the sources of real data share.
defaults: [source, _self_]
pairing: match         # the stocks' returns: match the index's dividends where possible, or total, or price
has_dividends: null    # where the files do not tell: {prices: true, index: false}
