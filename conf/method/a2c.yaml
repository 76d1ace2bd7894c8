# The stock-by-stock agent under stable-baselines3's A2C. ppo.yaml explains the settings.
_target_: indextrack.methods.agent.method.A2CAgent
every: 21              # days between decisions
blend: 0.0
adaptive: ${method.adaptive}
training:
  rounds: 6
  rollouts: 32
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
  gae_lambda: 1.0
  ent_coef: 0.003
  log_std_init: 0.0
