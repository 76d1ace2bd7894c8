# Free trading. Any rate but the last two may be given by asset: {default: 0.005, AAPL: 0.001}.
per_share: 0.0         # per share traded
minimum: 0.0           # least commission of an order
max_fraction: null     # most commission of an order, as a fraction of its value
proportional: 0.0      # fraction of the value traded
purchase_fraction: 0.0 # fraction of the value bought, as a stamp duty is
sale_fraction: 0.0     # fraction of the value sold
sale_per_share: 0.0    # per share sold
sale_per_share_cap: null  # most of that on one order
per_asset: 0.0         # at each rebalance, per asset held or targeted
per_rebalance: 0.0     # at each rebalance
impact: 0.0            # b in the square-root law of market impact; studies find 0.5 to 1
