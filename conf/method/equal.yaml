# Holds the same weight in every stock.
_target_: indextrack.methods.baselines.Baseline
weighting: equal       # `equal`, or in proportion to `price` or to market `cap`
every: 21              # days between decisions; null decides once a window
