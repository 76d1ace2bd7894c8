# The reinforcement-learning agent, which learns the index's weights stock by stock under stable-baselines3's PPO; see
# docs/guides/reinforcement-learning.md. It also reads `every` and `adaptive` from `learner.yaml`, and decides every 21
# days by default.
defaults: [learner, _self_]
_target_: indextrack.methods.anchored.choice.CompactPPO
blend: 0.0             # the share of `adaptive`'s estimate in the target: 0 is the agent alone, and 1 is `adaptive`
training:
  rounds: 6            # rounds of training; each ends with a point on the learning curve
  rollouts: 8          # rollouts in a round; the network is updated after each
  revisions: 16        # steps in a rollout; each revises every simulated portfolio once
  funds: 5             # simulated portfolios that are stepped at once; with over 500 stocks to hold, this and
                       # `rollouts` are scaled down
  stocks: 512          # the least number of stocks in those portfolios together; more are added to reach it
  episodes:
    resampled: 0.0     # the share of episodes that follow a bootstrap path, with a made-up index
    made_up: 0.0       # the share of episodes that follow the real days, with a made-up index
  held_out_days: 252   # the last days of the history, at most a fifth of it, which are kept for the learning curve
  hidden: [32]         # the units in each hidden layer
  learning_rate: 0.01  # the first learning rate; it falls to nearly zero by the end
  weight_decay: 1.0    # the weight decay of the optimiser, AdamW
  averaged: 0.5        # the final policy is the mean of the networks from this last share of the rollouts
  batches: 4           # minibatches in a pass over a rollout
  gamma: 0.0           # the discount; it is 0 because the reward already looks ahead
  gae_lambda: 0.95     # the λ of generalised advantage estimation, which matters only with a discount
  n_epochs: 1          # passes over each rollout
  clip_range: 0.2      # PPO's clipping range
  ent_coef: 0.003      # the weight of the entropy bonus, which keeps the agent exploring
  log_std_init: 0.0    # the logarithm of the actions' standard deviation at the start

# Only the anchored learners read its other keys, such as `rounds` and `learning_rate` outside `training`, so giving one
# selects such a learner. The files in `anchored/` have their defaults and meanings.
rounds: null
learning_rate: null
dial_noise: null
tilt_noise: null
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
