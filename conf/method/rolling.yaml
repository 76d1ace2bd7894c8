# Holds the weights with the least expected tracking error, judged by recent returns over the index's.
_target_: indextrack.methods.rolling.Rolling
every: 21              # days between decisions; null decides once a window
lookback: 1000         # the days of returns that are fitted
half_life: 189         # the days in which a past day loses half its weight
shrinkage: 0.05        # the share of each stock's own variance that is added, which spreads the weights
drift: auto            # whether the index holds shares (true) or fixed weights (false); `auto` tries both on the past
trial_days: 504        # the days of the past on which `auto` tries them
trial_every: 63        # days between decisions in that trial
turnover_penalty: 0.0  # the penalty on the squared change in weights, in units of the stocks' mean variance against the
                       # index
band: 0.0              # keep the holdings while their expected tracking error is within this fraction of the best
