# What ppo and direct share. A setting {adaptive: A, others: B} is A from that anchor, and B from the other two.
anchor: adaptive       # adaptive: set that optimiser's inputs; rolling or equal: tilt their weights
every: 21              # days between decisions
episodes:
  periods: {adaptive: 6, others: 12}  # decisions in an episode
  early: {adaptive: 0.5, others: 0.25}  # chance of starting in the older part of the history (zeta)
  split: 0.75          # the share of the history that is the older part
  resampled: 0.25      # share of episodes that follow a bootstrap path
train_days: 2520       # most days of history to learn from
validation_days: {adaptive: 756, others: 504}  # the end of the history, on which the policy is validated
margin: 0.005          # the policy is used only if it beats its anchor there by this fraction
hidden: 16             # units in the network

# Only from the anchor adaptive.
adaptive: ${method.adaptive}
steering:
  stocks: 60           # most stocks in a training episode
  subsets: 0.6         # an episode keeps a random share of those, at least this; 1 always takes the largest
  made_up: 0.5         # share of the other episodes whose index is made up; a resampled one's always is
  aged: true           # accounts start with gains, carried losses and up to a year without trading
  state: true          # false learns one constant action
  walks: 8             # funds of ppo that share an episode

# Only from the anchors rolling and equal.
rolling: ${method.rolling}
estimators:            # other settings of `rolling` that the policy may lean towards or away from
  - {half_life: 63, shrinkage: 0.2, flip_drift: false}
  - {half_life: 504, shrinkage: 0.02, flip_drift: false}
  - {half_life: 189, shrinkage: 0.05, flip_drift: true}
stride: null           # days between the states that are computed; null is 7, and more from 700 assets
patience: 4            # rounds without a better validation before training stops
tilt: {rolling: 0.05, equal: 1.0}  # by anchor, the scale of the tilts to single stocks; large ones overfit `rolling`
