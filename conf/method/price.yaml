# Holds each stock in proportion to its price as traded, which replicates a price-weighted index.
defaults: [equal, _self_]
weighting: price
every: 1
