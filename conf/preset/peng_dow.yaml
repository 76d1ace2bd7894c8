# @package _global_
# The Dow's returns, with a decision a quarter and 20 years of training (Peng et al., 4.2 and Table 1).
defaults: [peng, _self_]
windows: {train_years: 20, history_from: "1990-01-02"}
method:
  ppo_paper:
    every: 63
    episodes: {periods: 4}
    updates: {steps: 4}
