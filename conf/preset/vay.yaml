# @package _global_
# What Vay's experiments share. Choose among V1-V4 with method.ppo_paper.variant.
defaults: [_self_, {override /costs: per_share}]
methods: [equal, ppo_paper]
method:
  ppo_paper:
    variant: v1
    holdings: true
    equal_start: true
    bound: 5.0
    policy_layers: 5
    value_layers: 4
    updates: {iterations: 10, entropy_weight: 0.05}
