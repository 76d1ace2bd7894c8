# 20 US stocks and the S&P 500 index, 1990-2022, as skfolio ships them.
defaults: [tables, _self_]
_target_: indextrack.data.sources.files.Bundled
has_dividends: {prices: true, index: false}
years: [2005, 2021]    # the test years, unless `windows` gives others
