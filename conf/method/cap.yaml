# Holds each stock in proportion to its market cap, which replicates a cap-weighted index. It needs `data.caps`.
defaults: [equal, _self_]
weighting: cap
every: 1
