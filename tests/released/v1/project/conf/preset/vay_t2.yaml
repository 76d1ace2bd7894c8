# @package _global_
# Vay's T2: the index holds a share each of the first three stocks.
defaults: [vay_t1, _self_]
data: {members: 3}
method:
  ppo_paper: {lookback: 21}
