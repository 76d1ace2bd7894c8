# 20 US stocks and the S&P 500 index, 1990-2022, as skfolio ships them.
_target_: indextrack.market.sources.Bundled
