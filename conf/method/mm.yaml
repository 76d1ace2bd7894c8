# Sparse tracking by majorisation-minimisation, with the settings of Peng et al.
_target_: indextrack.methods.mm.MM
every: null            # days between decisions; null decides once a window
lookback: 252          # the days of returns that are fitted
measure: ete           # what is minimised: `ete`, the squared gap; `dr`, the squared shortfall; or `hete` or `hdr`,
                       # their Huber forms
sparsity: 1.0e-20      # the penalty on each name held (λ)
huber: 0.05            # the gap at which the Huber loss turns linear
max_weight: 0.5        # the method's own bound on a weight (u)
