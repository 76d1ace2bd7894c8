# @package _global_
# Trains one of Peng's or Vay's presets in minutes, with the paper's state, networks, bounds and objective.
# docs/guides/peng-and-vay.md explains each change, and how to switch it off.
method:
  ppo_paper:
    quiet_start: true
    noise: 0.5
    rounds: 60
    held_out: {days: 252}
    narrow_first_layer: true
    keep_checkpoint: false
    updates:
      iterations: 8
      envs: 32
      steps: 2
      batch: 32
      entropy_weight: 0.0
      own_advantages: true
      bias_rate: 0.03
