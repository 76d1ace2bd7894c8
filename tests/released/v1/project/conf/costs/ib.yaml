# A broker's commission per share, with a floor and a cap (Peng et al., eq. 16).
defaults: [none, _self_]
per_share: 0.005
minimum: 1.0
max_fraction: 0.005
