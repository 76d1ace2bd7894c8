# PPO with a small network that moves away from an anchor.
defaults: [learner, _self_]
_target_: indextrack.methods.ppo.compact.CompactPPO
rounds: {adaptive: 4, others: 10}  # of training, each followed by validation
learning_rate: 0.01
dial_noise: {adaptive: 0.4, others: 0.3}  # exploration in the actions that concern the whole fund
tilt_noise: 0.3        # exploration in each asset's log weight, from rolling or equal
updates:
  iterations: {adaptive: 2, others: 8}  # rollouts a round
  envs: {adaptive: 24, others: 256}     # funds stepped at once
  steps: {adaptive: 6, others: 3}       # periods of each in a rollout
  batch: {adaptive: 48, others: 384}
  epochs: 2
  gamma: {adaptive: 0.95, others: 0.2}
  gae_lambda: 0.9
  clip: 0.4
  value_weight: 0.5
  entropy_weight: 0.0
