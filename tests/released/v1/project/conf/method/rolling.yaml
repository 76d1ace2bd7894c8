# Least expected tracking error, from exponentially weighted active returns.
_target_: indextrack.methods.rolling.Rolling
every: 21              # days between decisions; null decides once a window
lookback: 1000         # days of returns to fit
half_life: 100         # days
shrinkage: 0.05        # share of each stock's own variance that is added
drift: auto            # fit today's shares instead of today's weights: true, false, or auto to try both on the past
trial_days: 504        # the past that `auto` tries them on
trial_every: 63        # days between decisions in that trial
turnover_penalty: 0.0  # on the squared change in weights, in units of a stock's mean active variance
band: 0.0              # keep the holdings while their expected error is within this fraction of the best
