# The tracker that tunes itself and knows what a trade costs. Nothing here needs setting.
_target_: indextrack.methods.adaptive.method.Adaptive
every: 21              # days between decisions; null decides once a window
# `auto` is chosen in each window from past out-of-sample gaps in returns, with costs where they count; a value fixes it.
drift: auto            # whether the index holds shares (true) or weights (false)
sized: auto            # whether the prior follows market caps, or else traded value
half_life: auto        # of the estimate, in days
shrinkage: auto        # towards the prior
urgency: auto          # the years of lower error in which a trade must repay its cost; under a tax, start.urgency
hold: auto             # keep the shares between decisions, instead of trading back to the weights
start:                 # where tuning starts
  half_life: 252
  shrinkage: 0.4
  shrinkage_without_sizes: 0.1  # with neither caps nor volume the prior is poorer
  urgency: 1.0
tuning:
  trials: 12           # quarters of the past on which settings are tried
  caution: 1.0         # standard errors by which a setting must win
passes: 2              # solves; after each, the prior moves halfway to the solution
calm_days: true        # weigh each day by the inverse of its mean absolute active return
proxy: {half_life: 252, shrinkage: 1.0}  # the estimate of the members that data.weights has and the fund cannot hold
risk:
  half_life: 252
  factors: 80          # principal components
  shrinkage: 0.3       # the share of their variance that counts as each stock's own
  sectors: true        # a factor for each sector of data.sectors
kicks: 1000            # random restarts of the first search for names, at ten names; fewer for more
loss_value: 0.15       # under average cost: what a realised loss is worth, as a share of the tax that it could save
later_tax: 0.5         # with lots: what tax at a much later sale counts for today; 0 if the shares are never sold
