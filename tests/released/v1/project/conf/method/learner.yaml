# What ppo and direct share.
anchor: rolling        # the weights to start from: rolling or equal
rolling: ${method.rolling}
estimators:            # other settings of `rolling` that the policy may lean towards or away from
  - {half_life: 63, shrinkage: 0.2, flip_drift: false}
  - {half_life: 504, shrinkage: 0.02, flip_drift: false}
  - {half_life: 189, shrinkage: 0.05, flip_drift: true}
every: 21              # days between decisions
episodes:
  periods: 12          # decisions in an episode
  early: 0.25          # chance of starting in the older part of the history (zeta)
  split: 0.75          # the share of the history that is the older part
  resampled: 0.25      # share of episodes that follow a bootstrap path
train_days: 2520       # most days of history to learn from
stride: null           # days between the states that are computed; null is 7, and more from 700 assets
validation_days: 504   # the end of the history, kept out of training
margin: 0.005          # the policy is used only if it beats its anchor there by this fraction
patience: 4            # rounds without a better validation before training stops
tilt: {rolling: 0.05, equal: 1.0}  # by anchor, the scale of the tilts to single stocks; large ones overfit `rolling`
hidden: 16             # units in the network
