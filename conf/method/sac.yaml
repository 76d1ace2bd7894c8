# The same agent as `ppo`, trained by stable-baselines3's SAC.
_target_: indextrack.methods.agent.method.SACAgent
every: 21              # days between decisions
blend: 0.0             # the share of `adaptive`'s estimate in the target: 0 is the agent alone, and 1 is `adaptive`
adaptive: ${method.adaptive}  # the settings of the trade to the agent's weights; they follow `method.adaptive`
training:
  rounds: 6            # rounds of training; each ends with a point on the learning curve
  rollouts: 16         # rollouts in a round; the network is updated after each
  revisions: 4         # steps in a rollout; each revises every simulated portfolio once
  funds: 5             # simulated portfolios that are stepped at once; with over 500 stocks to hold, this and
                       # `rollouts` are scaled down
  stocks: 512          # the least number of stocks in those portfolios together; more are added to reach it
  episodes:
    resampled: 0.0     # the share of episodes that follow a bootstrap path, with a made-up index
    made_up: 0.0       # the share of episodes that follow the real days, with a made-up index
  held_out_days: 252   # the last days of the history, at most a fifth of it, which are kept for the learning curve
  hidden: [32]         # the units in each hidden layer
  learning_rate: 0.01  # the first learning rate; it falls to nearly zero by the end
  weight_decay: 1.0    # the weight decay of the optimiser, AdamW
  averaged: 0.5        # the final policy is the mean of the networks from this last share of the rollouts
  gamma: 0.0           # the discount; it is 0 because the reward already looks ahead
  critic: [64, 64]     # the units in each hidden layer of the critic
  buffer_size: 200000  # the steps that the replay buffer holds
  batch_size: 1024     # the steps in a minibatch
  gradient_steps: 6    # gradient steps after each rollout
  ent_coef: 0.1        # the weight of the entropy bonus, which keeps the agent exploring
