# @package _global_
# A taxable account at a US broker: whole shares, dividends in cash, lots and wash sales, and no commission.
defaults: [fund, _self_, {override /tax: us}, {override /costs: proportional}]
methods: [harvest, adaptive]
fund: {wealth: 1.0e+5, in_kind: false, whole_shares: true, dividends: cash, sold_at_end: true}
costs: {proportional: 0.0003}
# Methods decide every 23 trading days, which always outlast the 30 calendar days of a wash sale, as 21 seldom do.
method:
  adaptive: {every: 23}
  ppo: {every: 23}
  a2c: {every: 23}
  sac: {every: 23}
