# @package _global_
# What `budget=laptop` adds under Vay's presets. His bound is five times Peng's, and V3 and V4 multiply the noise and
# every step by it.
method:
  ppo_paper:
    noise: 0.1
    updates: {bias_rate: 0.01}
