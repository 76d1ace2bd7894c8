# A fraction of the value traded; costs.per_asset adds the fixed part (Peng et al., eq. 52).
defaults: [none, _self_]
proportional: 0.001
