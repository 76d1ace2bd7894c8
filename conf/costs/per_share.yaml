# A fee on each share traded. `costs.per_rebalance` adds the fixed part of Vay's eq. 3.1.
defaults: [none, _self_]
per_share: 0.005
