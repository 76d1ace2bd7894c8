# A peer: any estimator in skfolio's style, refitted at each decision.
_target_: indextrack.methods.peer.Peer
every: 21              # days between decisions; null decides once a window
lookback: 252          # days of returns to fit
estimator:             # add its own arguments with a plus: +method.skfolio.estimator.max_weights=0.1
  _target_: skfolio.optimization.BenchmarkTracker
