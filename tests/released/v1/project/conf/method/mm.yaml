# Sparse tracking by majorisation-minimisation, set as in Peng et al.
_target_: indextrack.methods.mm.MM
every: null            # days between decisions; null decides once a window
lookback: 252          # days of returns to fit
measure: ete           # ete: squared error; dr: shortfall only; hete, hdr: their Huber forms
sparsity: 1.0e-20      # the price of a name (lambda)
huber: 0.05            # where the Huber loss turns linear
max_weight: 0.5        # the method's own bound on a weight (u)
