# A fraction of the value traded. `costs.per_asset` adds the fixed part of eq. 52 in Peng et al.
defaults: [none, _self_]
proportional: 0.001
