# Estimates the index's weights, and trades towards them where the lower tracking error repays the cost. It needs no
# settings: each `auto` is tuned in every window on that window's past, and a value in its place fixes it.
_target_: indextrack.methods.adaptive.method.Adaptive
every: 21              # days between decisions; null decides once a window
drift: auto            # whether the index holds shares (true), so that its weights drift, or fixed weights (false)
sized: auto            # whether the prior weights follow market caps, or else traded value
half_life: auto        # the days in which a past day loses half its weight in the estimate
shrinkage: auto        # how strongly the estimate is pulled towards the prior
urgency: auto          # the years of lower tracking error in which a trade must repay its cost; under a tax, `auto` is
                       # `start.urgency`
hold: auto             # keep the shares between decisions, instead of trading back to the weights
start:
  half_life: 252       # the half-life from which tuning starts
  shrinkage: 0.4       # the shrinkage from which tuning starts
  shrinkage_without_sizes: 0.1  # the same for data with neither caps nor volume, whose prior is poorer
  urgency: 1.0         # the urgency from which tuning starts
tuning:
  trials: 12           # the last quarters of the history on which settings are tried
  caution: 1.0         # the standard errors by which a setting must win to be chosen
passes: 2              # how often the estimate is solved; after each pass the prior moves halfway to the solution
calm_days: true        # give more weight to days on which the stocks stayed close to the index
proxy:
  half_life: 252       # the half-life in the fit that stands in for members of `data.weights` that the fund cannot hold
  shrinkage: 1.0       # the shrinkage in that fit
risk:
  half_life: 252       # the days in which a past day loses half its weight in the risk model
  factors: 80          # the most principal components in the risk model
  shrinkage: 0.3       # the share of the factors' variance that counts as each stock's own
  sectors: false       # also a factor for each sector of data.sectors; it tracked worse in the years before 2005
kicks: 1000            # random restarts of the first search for names, at ten names; fewer for more
loss_value: 0.15       # under average cost, what a realised loss is worth, as a share of the tax that it could save
later_tax: 0.5         # with lots, what a unit of tax at a much later sale counts for today; 0 if you never sell
