# The defaults of `ppo` and `direct` with `anchor=adaptive`. A key outside the sections `ppo` and `direct` serves both:
# override it as `method.ppo.KEY` or `method.direct.KEY`.
every: 21              # days between decisions
episodes:
  periods: 6           # decisions in an episode
  early: 0.5           # the chance that an episode starts in the older part of the history (ζ in Peng et al.)
  split: 0.75          # the share of the history that counts as the older part
  resampled: 0.25      # the share of episodes that follow a bootstrap path
train_days: 2520       # the most days of history to learn from
validation_days: 756   # the last days of the history, on which the network is compared with its anchor
margin: 0.005          # the network is used only if it beats its anchor's score there by this fraction
hidden: 16             # the units in each hidden layer
steering:
  stocks: 60           # the most stocks in a training episode
  subsets: 0.6         # an episode keeps a random share of those stocks, at least this; 1 always takes the largest
  made_up: 0.5         # the share of episodes on real days whose index is made up; on a bootstrap path it always is
  aged: true           # accounts start with gains, carried losses and up to a year without trading
  state: true          # the network sees the fund's state; false learns one constant action
  walks: 8             # how many of `ppo`'s funds share an episode

ppo:
  rounds: 4            # rounds of training; all but the last are followed by validation
  learning_rate: 0.01  # the learning rate
  dial_noise: 0.4      # the noise with which each action is explored
  updates:
    iterations: 2      # rollouts in a round
    envs: 24           # episodes that are stepped at once
    steps: 6           # decisions of each episode in a rollout
    batch: 48          # decisions in a minibatch
    epochs: 2          # passes over each rollout
    gamma: 0.95        # the discount from one decision to the next
    gae_lambda: 0.9    # the λ of generalised advantage estimation
    clip: 0.4          # PPO's clipping range
    value_weight: 0.5  # the weight of the value function's loss
    entropy_weight: 0.0  # the weight of the entropy bonus

direct:
  episodes:
    periods: 4         # decisions in an episode
    resampled: 0.25    # the share of episodes that follow a bootstrap path
  rounds: 4            # rounds of training; all but the last are followed by validation
  learning_rate: 0.005 # the learning rate
  steps: 8             # gradient steps in a round
  batch: 2             # episodes in a gradient step
