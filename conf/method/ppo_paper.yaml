# The agent of Peng et al., with a short training. `preset=peng` has the paper's own settings; see
# docs/guides/peng-and-vay.md.
_target_: indextrack.methods.paper_agent.method.PaperPPO
variant: peng          # `peng`, or one of Vay's: `v1` clipped, `v2` from benchmark weights, `v3` squashed by tanh, `v4`
                       # with principal components
holdings: false        # put the current weights and the gap to the index in the state, as Vay does
prices: false          # put the levels of the index and of the stocks' prices in the state, as Vay does
equal_start: false     # start training episodes from equal weights instead of cash, as Vay does
every: 63              # days between decisions (M)
lookback: 252          # the days of history in the state
bound: 1.0             # the largest size of an action (b)
hidden: 128            # the units in each hidden layer
policy_layers: 8       # the hidden layers of each policy network
value_layers: 6        # the hidden layers of the value network
inner_norms: true      # use batch normalisation between the hidden layers; Vay has it only on the state
quiet_start: true      # start with outputs near zero, and so near equal weights; false is torch's own start
noise: 0.5             # the standard deviation of the actions at the start
return_scale: 1000     # the factor from the gap in returns to the reward (β)
value_scale: 0.001     # the same for the gap in value, under `objective=value`
episodes:
  periods: 4           # decisions in an episode
  early: 0.25          # the chance that an episode starts in the older part of the history (ζ in Peng et al.)
  split: 0.75          # the share of the history that counts as the older part
  resampled: 0.0       # the share of episodes that follow a bootstrap path
rounds: 15             # rounds of training; each begins by updating the batch normalisations
learning_rate: 0.0003  # the learning rate
held_out:
  days: 0              # the last days of the history, at most a quarter of it, that decide when training stops; 0 runs
                       # all the rounds
  patience: 5          # training stops after this many rounds without a smaller gap on those days
  last_rounds: 5       # the rounds that the best networks then get on all the days
narrow_first_layer: false  # train the first layer in a smaller, faster form where there are fewer days than inputs
device: cpu            # `cpu`, or another of torch's devices, such as `cuda`
threads: 1             # torch's threads for one fit
keep_checkpoint: false # keep the checkpoint in `checkpoints/`, so that a run with more `rounds` carries on from it
updates:
  iterations: 4        # rollouts in a round
  envs: 128            # episodes that are stepped at once
  steps: 4             # decisions of each episode in a rollout
  batch: 128           # decisions in a minibatch
  epochs: 1            # passes over each rollout
  gamma: 0.99          # the discount from one decision to the next
  gae_lambda: 0.0      # the λ of generalised advantage estimation; the papers' 0.95 is too noisy for a short training
  clip: 0.2            # PPO's clipping range
  value_weight: 0.5    # the weight of the value function's loss
  entropy_weight: 0.0  # the weight of the entropy bonus
  normalize_advantage: true  # standardise the advantages in each minibatch
  max_grad_norm: 0.5   # the norm at which gradients are clipped; null leaves them unclipped
  value_target: lambda # what the value network learns: `lambda`, the λ-return, or `discounted`, the papers' sum of
                       # rewards
  own_advantages: false  # give each stock's action its own advantage
  bias_rate: null      # the learning rate of the biases in the policy's last layers; null is `learning_rate`
