# @package _global_
# Vay's T3: T1 with fifty stocks and a longer state.
defaults: [vay_t1, _self_]
data: {assets: 50}
method:
  ppo_paper: {every: 21, lookback: 126}
