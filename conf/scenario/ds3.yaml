# The data set DS3, with a shorter history and quarterly rebalancing.
defaults: [ds1, _self_]
rebalances: 40
target_mean: 420
train: {start: "1995-01-01", block: 3}
