# PPO with a small network that moves away from an anchor. Each null takes its default from a file in anchored/.
defaults: [learner, _self_]
_target_: indextrack.methods.anchored.choice.CompactPPO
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
