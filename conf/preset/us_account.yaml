# @package _global_
# A taxable account at a US broker: whole shares, dividends in cash, lots and wash sales, and no commission.
defaults: [fund, _self_, {override /tax: us}, {override /costs: proportional}]
methods: [harvest, adaptive]
fund: {wealth: 1.0e+5, in_kind: false, whole_shares: true, dividends: cash, sold_at_end: true}
costs: {proportional: 0.0003}
method:                # 23 trading days always outlast the 30 calendar days of a wash sale, and 21 seldom do
  adaptive: {every: 23}
  ppo: {every: 23}
  a2c: {every: 23}
  sac: {every: 23}
