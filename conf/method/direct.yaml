# An anchored learner whose network is trained by gradients; see docs/reference/anchored-learners.md. The files in
# `anchored/` have the defaults and meanings of its keys.
defaults: [learner, _self_]
_target_: indextrack.methods.anchored.choice.Direct
rounds: null
steps: null
batch: null
learning_rate: null
episodes: {periods: null, resampled: null}
