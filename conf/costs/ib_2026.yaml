# Interactive Brokers' fixed commission on US stocks, with the regulators' fees on sales, as of April 2026.
# They are charged in every year of a backtest.
defaults: [none, _self_]
per_share: 0.005
minimum: 1.0
max_fraction: 0.01
sale_fraction: 0.0000206   # the SEC's Section 31 fee, from 2026-04-04
sale_per_share: 0.000195   # FINRA's trading activity fee for 2026; its waiver for October to December is left out
sale_per_share_cap: 9.79   # the most of that fee on one trade
