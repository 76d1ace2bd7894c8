# @package _global_
# The first scenario of the paper on approximate dynamic programming. `data.prices` must hold IBM, MMM, MO, BA and AIG
# from 2002 to 2008.
defaults: [_self_, {override /data: files}, {override /objective: value}, {override /costs: none}]
methods: [adp]
data: {index: null, index_from: "2004-11-11"}
windows: {start: "2004-11-11", end: "2008-02-01"}
objective: {cash_rule: 0.0}
fund: {rebalance_days: null, cash_rate: 0.03}
limits: {max_invested: 0.8, exclude: [BA, AIG]}
