# The stock-by-stock agent under stable-baselines3's PPO. It also reads `every` and `adaptive` from learner.yaml.
defaults: [learner, _self_]
_target_: indextrack.methods.anchored.choice.CompactPPO
blend: 0.0             # the share of adaptive's estimate in the target
training:
  rounds: 6            # each ends with a point of the learning curve
  rollouts: 8          # in a round; the network is updated after each
  revisions: 16        # of every paper portfolio in a rollout
  funds: 5             # paper portfolios stepped at once, or more until they hold `stocks` stocks in all
  stocks: 512          # with over 500 stocks to hold, funds and rollouts shrink, so that the steps stay the same
  episodes:
    resampled: 0.0     # share of episodes on a bootstrap path, with a made-up index
    made_up: 0.0       # share of episodes on the real days, with a made-up index
  held_out_days: 252   # the end of the history, kept for the learning curve; at most a fifth of it
  hidden: [32]         # units in each layer
  learning_rate: 0.01  # it falls to nearly zero
  weight_decay: 1.0
  averaged: 0.5        # the policy is the mean of the networks of this last share of the rollouts
  batches: 4           # gradient steps in an epoch
  # These have stable-baselines3's names.
  gamma: 0.0           # the reward already looks ahead
  gae_lambda: 0.95
  n_epochs: 1
  clip_range: 0.2
  ent_coef: 0.003
  log_std_init: 0.0

# Only the anchored learners read these, so giving one selects such a learner. Each null takes its default from anchored/.
rounds: null
learning_rate: null
dial_noise: null
tilt_noise: null       # only tilting reads this
updates:
  iterations: null
  envs: null
  steps: null
  batch: null
  epochs: null
  gamma: null
  gae_lambda: null
  clip: null
  value_weight: null
  entropy_weight: null
