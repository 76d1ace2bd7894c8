# @package _global_
# The S&P 500's value, with a decision a quarter, 20 years of training and smaller networks.
defaults: [peng, _self_, {override /objective: value}, {override /protocol: peng_value}]
windows: {train_years: 20, history_from: "1990-01-02"}
method:
  ppo_paper:
    every: 63
    hidden: 64
    policy_layers: 4
    value_layers: 2
    episodes: {periods: 4}
    updates: {steps: 4}
