# Weights in proportion to the price as traded, which replicates such an index.
defaults: [equal, _self_]
weighting: price
every: 1
