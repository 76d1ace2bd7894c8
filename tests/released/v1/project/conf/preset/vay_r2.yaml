# @package _global_
# Vay's R2: trained through 2020, and tested in a calm year.
defaults: [vay_r1, _self_]
windows: {train_start: "2020-01-01", start: "2023-08-30", end: "2024-07-30"}
method:
  ppo_paper: {lookback: 60}
