# The network of `ppo`, trained by gradients: through the optimiser's solution, or through the simulator.
defaults: [learner, _self_]
_target_: indextrack.methods.direct.Direct
rounds: {adaptive: 4, others: 8}  # of training, each followed by validation
steps: 8               # gradient steps a round
batch: {adaptive: 2, others: 48}  # episodes a step
learning_rate: {adaptive: 0.005, others: 0.01}
episodes:
  periods: {adaptive: 4, others: 3}
  resampled: {adaptive: 0.25, others: 0.5}
