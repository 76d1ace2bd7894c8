# Sequential Monte Carlo over sets of stocks; preset=smc_table1 has the paper's own settings.
_target_: indextrack.methods.smc.SMC
every: 60              # days between decisions; null decides once a window
lookback: 30           # days of returns to fit
names: null            # stocks in a set (p); null takes limits.max_assets, or else counts principal components
explained: 0.95        # the share of variance that those components explain
particles: 1000
proposal: regression   # draw stocks by their coefficients in a regression on returns; prices: on prices; or by r2
step: 0.2              # in the tempering exponent (delta)
resample_below: 0.5    # effective sample size, as a share of the particles
temperature: 0.02      # as a share of the first particles' median loss; null is the paper's exp(-loss)
moves: 2               # Metropolis-Hastings moves after each resampling
from_counts: 0.5       # share of a move's proposal that follows the particles' own stocks (omega)
elitist: true          # take the best set ever seen, today's holdings included, not the best survivor
turnover_penalty: 0.0  # on the squared change in weights, beside the summed squared errors (lambda)
