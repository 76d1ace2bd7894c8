# The network of `ppo`, trained by gradients. Each null takes its default from a file in anchored/.
defaults: [learner, _self_]
_target_: indextrack.methods.anchored.choice.Direct
rounds: null
steps: null
batch: null
learning_rate: null
episodes: {periods: null, resampled: null}
