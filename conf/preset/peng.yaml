# @package _global_
# The settings with which Peng et al. follow the S&P 500's returns (their Tables 2 and 3). A window takes days of CPU
# time without `budget=laptop`.
defaults:
  - _self_
  - optional /protocol: peng  # only a name, by which config.yaml finds data/peng_wrds.yaml for presets built on this
methods: [mm, ppo_paper]
windows: {first: 2005, last: 2021, universe: members_throughout, train_years: 30, history_from: "1975-01-02"}
method:
  ppo_paper:
    every: 126
    quiet_start: false
    noise: 1.0
    episodes: {periods: 2}
    rounds: 200000
    learning_rate: 1.0e-5
    keep_checkpoint: true
    updates:
      iterations: 1
      envs: 400
      steps: 2
      batch: 64
      gamma: 0.99
      gae_lambda: 0.95
      normalize_advantage: false
      max_grad_norm: null
      value_target: discounted
