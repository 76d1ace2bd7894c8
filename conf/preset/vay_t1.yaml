# @package _global_
# Vay's T1 (Tables 5.1 and 5.2): ten independent stocks, and the first is the index.
defaults: [vay, _self_, {override /data: synthetic}, {override /protocol: vay_synthetic}]
data:
  assets: 10
  members: 1
  weighting: price
  correlation: 0.0
  start: "2010-01-04"
  end: "2019-08-30"
  true_caps: true      # V2 starts from the index's own weights; the other variants never see caps
  noise_inputs: true
windows: {start: "2018-01-02"}
fund: {wealth: 1.0e+10}
method:
  ppo_paper:
    every: 5
    lookback: 15
    hidden: 64
    return_scale: 500
    episodes: {periods: 50}
    rounds: 32
    learning_rate: 1.0e-4
    updates: {envs: 4, steps: 50, batch: 32}
