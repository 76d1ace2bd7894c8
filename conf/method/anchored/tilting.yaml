# The defaults of ppo and direct from the anchor rolling or equal, whose weights they tilt. Override one as method.ppo.KEY.
every: 21              # days between decisions
episodes:
  periods: 12          # decisions in an episode
  early: 0.25          # chance of starting in the older part of the history (zeta)
  split: 0.75          # the share of the history that is the older part
  resampled: 0.25      # share of episodes that follow a bootstrap path
train_days: 2520       # most days of history to learn from
validation_days: 504   # the end of the history, kept out of training
margin: 0.005          # the policy is used only if it beats its anchor there by this fraction
patience: 4            # rounds without a better validation before training stops
hidden: 16             # units in the network
estimators:            # other settings of `rolling` that the policy may lean towards or away from
  - {half_life: 63, shrinkage: 0.2, flip_drift: false}
  - {half_life: 504, shrinkage: 0.02, flip_drift: false}
  - {half_life: 189, shrinkage: 0.05, flip_drift: true}
stride: null           # days between the states that are computed; null is 7, and more from 700 assets
tilt: {rolling: 0.05, equal: 1.0}  # by anchor, the scale of the tilts to single stocks; large ones overfit `rolling`

ppo:
  rounds: 10           # most rounds of training, each followed by validation
  learning_rate: 0.01
  dial_noise: 0.3      # exploration in the actions that concern the whole fund
  tilt_noise: 0.3      # exploration in each asset's log weight
  updates:
    iterations: 8      # rollouts a round
    envs: 256          # funds stepped at once
    steps: 3           # periods of each in a rollout
    batch: 384
    epochs: 2
    gamma: 0.2
    gae_lambda: 0.9
    clip: 0.4
    value_weight: 0.5
    entropy_weight: 0.0

direct:
  episodes:
    periods: 3
    resampled: 0.5
  rounds: 8
  learning_rate: 0.01
  steps: 8             # gradient steps a round
  batch: 48            # episodes a step
