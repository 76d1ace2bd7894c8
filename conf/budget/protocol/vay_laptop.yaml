# @package _global_
# Vay's bound is five times Peng's, and V3 and V4 multiply the noise and every step by it.
method:
  ppo_paper:
    noise: 0.1
    updates: {bias_rate: 0.01}
