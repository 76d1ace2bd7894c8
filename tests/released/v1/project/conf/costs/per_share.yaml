# A fee per share; costs.per_rebalance adds the fixed part (Vay, eq. 3.1).
defaults: [none, _self_]
per_share: 0.005
