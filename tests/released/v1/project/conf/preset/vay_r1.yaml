# @package _global_
# Vay's R1 (Tables 5.4 and 5.5), for your own S&P 500 data: fifty stocks, tested through 2020.
defaults: [vay, _self_]
windows: {train_start: "2015-01-01", start: "2019-10-20", end: "2020-12-31", largest: 50}
method:
  ppo_paper:
    every: 20
    lookback: 40
    episodes: {periods: 12}
    rounds: 200
    learning_rate: 2.5e-5
    updates: {envs: 50, steps: 12, batch: 64}
