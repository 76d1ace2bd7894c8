# The defaults of ppo and direct from the anchor adaptive, whose inputs they set. Override one as method.ppo.KEY.
every: 21              # days between decisions
episodes:
  periods: 6           # decisions in an episode
  early: 0.5           # chance of starting in the older part of the history (zeta)
  split: 0.75          # the share of the history that is the older part
  resampled: 0.25      # share of episodes that follow a bootstrap path
train_days: 2520       # most days of history to learn from
validation_days: 756   # the end of the history, whose folds validate the policy
margin: 0.005          # the policy is used only if it beats its anchor there by this fraction
hidden: 16             # units in the network
steering:
  stocks: 60           # most stocks in a training episode
  subsets: 0.6         # an episode keeps a random share of those, at least this; 1 always takes the largest
  made_up: 0.5         # share of the other episodes whose index is made up; a resampled one's always is
  aged: true           # accounts start with gains, carried losses and up to a year without trading
  state: true          # false learns one constant action
  walks: 8             # funds of ppo that share an episode

ppo:
  rounds: 4            # of training, each followed by validation
  learning_rate: 0.01
  dial_noise: 0.4      # exploration in each action
  updates:
    iterations: 2      # rollouts a round
    envs: 24           # funds stepped at once
    steps: 6           # periods of each in a rollout
    batch: 48
    epochs: 2
    gamma: 0.95
    gae_lambda: 0.9
    clip: 0.4
    value_weight: 0.5
    entropy_weight: 0.0

direct:
  episodes:
    periods: 4
    resampled: 0.25
  rounds: 4
  learning_rate: 0.005
  steps: 8             # gradient steps a round
  batch: 2             # episodes a step
