# @package _global_
# A taxable account at a US broker: whole shares, dividends in cash, lots and wash sales, and no commission.
defaults: [fund, _self_, {override /tax: us}, {override /costs: proportional}]
methods: [rolling, adaptive]
fund: {wealth: 1.0e+5, in_kind: false, whole_shares: true, dividends: cash, sold_at_end: true}
costs: {proportional: 0.0003}
