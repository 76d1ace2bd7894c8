# The agent of Peng et al., on a budget that a laptop can finish; preset=peng has the paper's own.
_target_: indextrack.methods.paper_agent.method.PaperPPO
variant: peng          # or Vay's: v1 clipped, v2 from benchmark weights, v3 tanh-squashed, v4 principal components
holdings: false        # put the current weights and the gap to the index in the state (Vay)
equal_start: false     # training episodes start from equal weights, not from cash (Vay)
every: 63              # days between decisions (M)
lookback: 252          # days in the state
bound: 1.0             # on each action (b)
hidden: 128            # units a layer
policy_layers: 8
value_layers: 6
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
