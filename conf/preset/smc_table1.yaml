# @package _global_
# Table 1 of Hamilton-Russell et al., as a sweep: indextrack run -m preset=smc_table1
defaults: [_self_, {override /costs: proportional}]
methods: [smc]
seeds: 40
fund: {rebalance_days: null}
method:
  smc: {proposal: prices, temperature: null, moves: 0, elitist: false}
hydra:
  sweeper:
    params:
      method.smc.particles: 10,100,1000
      method.smc.turnover_penalty: 0,1000,10000
