# @package _global_
# The settings that Vay's experiments share. Choose among his V1 to V4 with `method.ppo_paper.variant`.
defaults:
  - _self_
  - optional /protocol: vay  # only a name, by which config.yaml finds budget/protocol/vay_laptop.yaml
  - override /costs: per_share
methods: [equal, ppo_paper]
method:
  ppo_paper:
    variant: v1
    holdings: true
    prices: true
    equal_start: true
    bound: 5.0
    policy_layers: 5
    value_layers: 4
    inner_norms: false
    quiet_start: false
    noise: 1.0
    keep_checkpoint: true
    updates:
      iterations: 10
      entropy_weight: 0.05
      gae_lambda: 0.95
      normalize_advantage: false
      max_grad_norm: null
      value_target: discounted
