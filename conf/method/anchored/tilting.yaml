# The defaults of `ppo` and `direct` with `anchor=rolling` or `anchor=equal`. A key outside the sections `ppo` and
# `direct` serves both: override it as `method.ppo.KEY` or `method.direct.KEY`.
every: 21              # days between decisions
episodes:
  periods: 12          # decisions in an episode
  early: 0.25          # the chance that an episode starts in the older part of the history (ζ in Peng et al.)
  split: 0.75          # the share of the history that counts as the older part
  resampled: 0.25      # the share of episodes that follow a bootstrap path
train_days: 2520       # the most days of history to learn from
validation_days: 504   # the last days of the history, which are kept out of training to compare the network with its
                       # anchor
margin: 0.005          # the network is used only if it beats its anchor's score there by this fraction
patience: 4            # training stops after this many rounds without a better validation
hidden: 16             # the units in each hidden layer
estimators:            # other settings of `rolling`, which the network may lean towards or away from; `flip_drift`
                       # reverses its `drift`
  - {half_life: 63, shrinkage: 0.2, flip_drift: false}
  - {half_life: 504, shrinkage: 0.02, flip_drift: false}
  - {half_life: 189, shrinkage: 0.05, flip_drift: true}
stride: null           # days between the states that are computed for training; null is 7, and more from 700 assets
tilt: {rolling: 0.05, equal: 1.0}  # for each anchor, the scale of the tilts to single stocks; large ones overfit
                                   # `rolling`

ppo:
  rounds: 10           # the most rounds of training; each is followed by validation
  learning_rate: 0.01  # the learning rate
  dial_noise: 0.3      # the noise with which the actions on the whole fund are explored
  tilt_noise: 0.3      # the noise with which each asset's log weight is explored
  updates:
    iterations: 8      # rollouts in a round
    envs: 256          # episodes that are stepped at once
    steps: 3           # decisions of each episode in a rollout
    batch: 384         # decisions in a minibatch
    epochs: 2          # passes over each rollout
    gamma: 0.2         # the discount from one decision to the next
    gae_lambda: 0.9    # the λ of generalised advantage estimation
    clip: 0.4          # PPO's clipping range
    value_weight: 0.5  # the weight of the value function's loss
    entropy_weight: 0.0  # the weight of the entropy bonus

direct:
  episodes:
    periods: 3         # decisions in an episode
    resampled: 0.5     # the share of episodes that follow a bootstrap path
  rounds: 8            # the most rounds of training; each is followed by validation
  learning_rate: 0.01  # the learning rate
  steps: 8             # gradient steps in a round
  batch: 48            # episodes in a gradient step
