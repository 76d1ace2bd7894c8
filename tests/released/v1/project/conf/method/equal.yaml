# The same weight in every stock.
_target_: indextrack.methods.baselines.Baseline
weighting: equal
every: 21              # days between decisions; null decides once a window
