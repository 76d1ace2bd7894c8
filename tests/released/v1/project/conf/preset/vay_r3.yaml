# @package _global_
# Vay's R3 (Table 5.7): R2 with 200 stocks, for V3.
defaults: [vay_r2, _self_]
windows: {largest: 200}
method:
  ppo_paper: {variant: v3, rounds: 75, learning_rate: 5.0e-5}
