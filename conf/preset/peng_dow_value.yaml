# @package _global_
# The Dow's value, with a decision a month.
defaults: [peng_value, _self_]
method:
  ppo_paper:
    every: 21
    episodes: {periods: 12}
    updates: {steps: 12}
