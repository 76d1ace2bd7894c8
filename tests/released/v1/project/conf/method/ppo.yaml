# PPO with a small network, shared by all assets, that moves away from an anchor.
defaults: [learner, _self_]
_target_: indextrack.methods.ppo.compact.CompactPPO
rounds: 10             # most rounds of training, each followed by validation
learning_rate: 0.01
tilt_noise: 0.3        # exploration in each asset's log weight
dial_noise: 0.3        # exploration in the estimator, how far to trade, and the cash rule
updates:
  iterations: 8        # rollouts a round
  envs: 256            # episodes stepped at once
  steps: 3             # periods of each in a rollout
  batch: 384
  epochs: 2
  gamma: 0.2
  gae_lambda: 0.9
  clip: 0.4
  value_weight: 0.5
  entropy_weight: 0.0
