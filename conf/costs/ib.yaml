# A commission per share, with a floor and a cap, at the figures that Peng et al. give for Interactive Brokers (eq. 16).
# The broker's own cap on US stocks is 1%, as in `ib_2026`.
defaults: [none, _self_]
per_share: 0.005
minimum: 1.0
max_fraction: 0.005
