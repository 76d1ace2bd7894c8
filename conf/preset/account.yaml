# @package _global_
# A private account at a broker: it starts in cash, is too small to move prices, and pays minimum fees and Italy's 26%
# tax on gains. That tax is Vay's equation and not Italy's law: it leaves out fees in the gain, the tax on dividends
# when paid, the tax on purchases and the stamp duty. Give `tax=none`, `tax=us` or `tax=germany` for another.
defaults: [fund, _self_, {override /tax: italy}]
methods: [mm, rolling, adaptive]  # `equal` cannot meet a limit on names, and the learners are slow here
fund: {wealth: 1.0e+5, in_kind: false}
costs: {impact: 0.0}
limits: {max_assets: 30}
