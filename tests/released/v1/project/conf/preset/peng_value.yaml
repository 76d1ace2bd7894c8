# @package _global_
# The same for the value objective, with its smaller networks.
defaults: [peng, _self_, {override /objective: value}]
method:
  ppo_paper:
    every: 63
    hidden: 64
    policy_layers: 4
    value_layers: 2
    episodes: {periods: 4}
    updates: {steps: 4}
