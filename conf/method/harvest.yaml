# The plain rule for a taxed account: follow the index's weights, and sell each lot that is down.
_target_: indextrack.methods.harvest.Harvest
every: 23              # days between decisions; so many always outlast the 30 calendar days of a wash sale
threshold: 0.05        # the fall from its cost at which a lot is sold
# Without data.weights, the index's weights are estimated as `adaptive` does before it is tuned.
half_life: 252
shrinkage: 0.4
