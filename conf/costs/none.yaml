# Trading is free. The other choices change some of these rates, and docs/reference/costs-and-tax.md has the formulas.
# Any but the last two may be given by asset, as in `{default: 0.005, AAPL: 0.001}`.
per_share: 0.0         # the commission on each share traded
minimum: 0.0           # the least commission on an order
max_fraction: null     # the most commission on an order, as a fraction of its value
proportional: 0.0      # a cost as a fraction of the value traded, such as half the spread
purchase_fraction: 0.0 # a cost as a fraction of the value bought, such as a stamp duty
sale_fraction: 0.0     # a cost as a fraction of the value sold
sale_per_share: 0.0    # a fee on each share sold
sale_per_share_cap: null  # the most of that fee on one order
per_asset: 0.0         # a fixed fee at each rebalance, for each asset that is held or wanted
per_rebalance: 0.0     # a fixed fee at each rebalance
impact: 0.0            # the coefficient of the square-root law of market impact; studies find 0.5 to 1
