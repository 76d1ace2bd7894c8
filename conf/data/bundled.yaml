# 20 US stocks and the S&P 500 index from 1990 to 2022, as skfolio ships them.
defaults: [tables, _self_]
_target_: indextrack.data.sources.files.Bundled
has_dividends: {prices: true, index: false}
years: [2005, 2021]    # the first and last test year, unless `windows` gives others
