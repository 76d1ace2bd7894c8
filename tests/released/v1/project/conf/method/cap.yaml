# Weights in proportion to market cap, which replicates such an index.
defaults: [equal, _self_]
weighting: cap
every: 1
