# Refits an estimator in skfolio's style at each decision. Add the estimator's own arguments with a plus, as in
# `+method.skfolio.estimator.max_weights=0.1`.
_target_: indextrack.methods.peer.Peer
every: 21              # days between decisions; null decides once a window
lookback: 252          # the days of returns that are fitted
estimator:
  _target_: skfolio.optimization.BenchmarkTracker  # any class with `fit(X, y)` and `weights_`
