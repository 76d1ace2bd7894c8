# @package _global_
# Table 1 of Hamilton-Russell et al., as a sweep: run it with `indextrack run -m preset=smc_table1`. One fund lives
# through all the test years. The dates are left to you, so that any data will do; the paper's 20 decisions are
# `windows.start=2018-10-18 windows.end=2023-07-05`.
defaults: [_self_, {override /costs: proportional}]
methods: [smc]
seeds: 40
windows: {universe: members}
fund: {continuous: true, rebalance_days: null}
method:
  smc: {proposal: prices, temperature: null, moves: 0, elitist: false}
hydra:
  sweeper:
    params:
      method.smc.particles: 10,100,1000
      method.smc.turnover_penalty: 0,1000,10000
