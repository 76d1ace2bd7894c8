# The stock-by-stock agent under stable-baselines3's SAC. ppo.yaml explains the settings that the two share.
_target_: indextrack.methods.agent.method.SACAgent
every: 21              # days between decisions
blend: 0.0
adaptive: ${method.adaptive}
training:
  rounds: 6
  rollouts: 16
  revisions: 4
  funds: 5
  stocks: 512
  episodes: {resampled: 0.0, made_up: 0.0}
  held_out_days: 252
  hidden: [32]
  learning_rate: 0.01
  weight_decay: 1.0
  averaged: 0.5
  gamma: 0.0
  critic: [64, 64]     # units in each of its layers
  buffer_size: 200000
  batch_size: 1024
  gradient_steps: 6    # after each rollout
  ent_coef: 0.1
