# What an order costs today: the broker's fees, half the spread, and market impact. It needs `data.volume`.
defaults: [ib_2026, _self_]
proportional: 0.0003
impact: 1.0
