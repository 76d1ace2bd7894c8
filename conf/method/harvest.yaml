# The plain rule for a taxed account: follow the index's weights, and sell each lot that is down.
_target_: indextrack.methods.harvest.Harvest
every: 23              # days between decisions; 23 always outlast the 30 calendar days of a wash sale
threshold: 0.05        # a lot is sold once it has fallen by this fraction of its cost
half_life: 252         # without `data.weights`, the index's weights are estimated as in `adaptive`, with this half-life
                       # in days
shrinkage: 0.4         # the shrinkage in that estimate
