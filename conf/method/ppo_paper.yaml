# The agent of Peng et al., on a small budget. preset=peng has the paper's own, and budget=laptop trains it in minutes.
_target_: indextrack.methods.paper_agent.method.PaperPPO
variant: peng          # or Vay's: v1 clipped, v2 from benchmark weights, v3 tanh-squashed, v4 principal components
holdings: false        # put the current weights and the gap to the index in the state (Vay)
prices: false          # and the levels of the index and of the stocks' prices (Vay)
equal_start: false     # training episodes start from equal weights, not from cash (Vay)
every: 63              # days between decisions (M)
lookback: 252          # days in the state
bound: 1.0             # on each action (b)
hidden: 128            # units a layer
policy_layers: 8
value_layers: 6
inner_norms: true      # batch normalisation between the hidden layers; Vay has it only on the state
quiet_start: true      # start with outputs near zero; false is torch's own start
noise: 0.5             # the actions' deviation at the start
return_scale: 1000     # reward per unit of error (beta), under objective.gap=return
value_scale: 0.001     # and under objective.gap=value
episodes:
  periods: 4           # decisions in an episode
  early: 0.25          # chance of starting in the older part of the history (zeta)
  split: 0.75          # the share of the history that is the older part
  resampled: 0.0       # share of episodes that follow a bootstrap path
rounds: 15             # each begins by updating the batch normalisations
learning_rate: 0.0003
held_out:
  days: 0              # the last days of the history, at most a quarter of it, on which training stops; 0 runs all rounds
  patience: 5          # rounds without a lower error on them
  last_rounds: 5       # that the best networks then get on all the days
narrow_first_layer: false  # train the first layer through the products of the days' states, where those are fewer
device: cpu            # or another of torch's, such as cuda
threads: 1             # for one fit
keep_checkpoint: false # keep it in checkpoints/, so that more `rounds` carry on from it
updates:
  iterations: 4        # rollouts a round
  envs: 128            # episodes stepped at once
  steps: 4             # periods of each in a rollout
  batch: 128
  epochs: 1
  gamma: 0.99
  gae_lambda: 0.0      # the papers have 0.95, whose advantages are too noisy for this budget
  clip: 0.2
  value_weight: 0.5
  entropy_weight: 0.0
  normalize_advantage: true
  max_grad_norm: 0.5   # null leaves gradients unclipped
  value_target: lambda # the return of gae_lambda; or discounted, the papers' sum of rewards
  own_advantages: false  # give each stock's action its own advantage
  bias_rate: null      # the learning rate of the biases of the policy's last layers; null is learning_rate
