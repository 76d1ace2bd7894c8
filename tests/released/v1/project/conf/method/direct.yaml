# The network of `ppo`, trained by gradients through the simulator.
defaults: [learner, _self_]
_target_: indextrack.methods.direct.Direct
rounds: 8              # most rounds of training, each followed by validation
steps: 8               # gradient steps a round
batch: 48              # episodes a step
learning_rate: 0.01
episodes:
  periods: 3
  resampled: 0.5
