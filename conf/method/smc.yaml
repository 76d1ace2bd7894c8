# Chooses a few stocks by sequential Monte Carlo. `preset=smc_table1` has the paper's own settings.
_target_: indextrack.methods.smc.SMC
every: 60              # days between decisions; null decides once a window
lookback: 30           # the days of returns that are fitted
names: null            # the stocks in a set (p); null takes `limits.max_assets`, or else a count of principal
                       # components
explained: 0.95        # the share of the variance that those components must explain
particles: 1000        # the sets of stocks that are sampled at once
proposal: regression   # how stocks are drawn: by their coefficients in a `regression` on returns, or in one on
                       # `prices`, or by `r2`
step: 0.2              # the step in the tempering exponent (δ)
resample_below: 0.5    # resample when the effective sample size falls below this share of the particles
temperature: 0.02      # the temperature, as a share of the first particles' median loss; null is the paper's exp(-loss)
moves: 2               # the Metropolis-Hastings moves after each resampling
from_counts: 0.5       # the share of a move's proposal that follows the particles' own stocks (ω)
elitist: true          # take the best set ever seen, today's holdings included, instead of the best that survives
turnover_penalty: 0.0  # the penalty on the squared change in weights, beside the sum of squared gaps (λ)
