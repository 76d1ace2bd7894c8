# An investor tries to beat half stocks and half T-bills, on the US data that the package `arch` ships. All amounts are
# after inflation; see docs/guides/outperformance.md.
years: 10              # the horizon in years
rebalances: 10         # the number of dates on which the investor trades, evenly spaced from the start
wealth: 120            # the wealth at the start
contribution: 12       # the amount paid in a year, spread over those dates; a negative one withdraws; or a list with an
                       # amount for each date
assets: [T30, Market]  # what the investor may hold
benchmark:
  assets: [T30, Market]  # what the benchmark holds
  weights: [0.5, 0.5]  # its weight in each, to which it is rebalanced on every date
target_mean: null      # the mean final wealth that is wanted on the training paths
margin: 0.01           # or the yearly margin over the benchmark's mean; give one of the two, and set the other to null
one_sided: false       # count only shortfalls from the target
cost: 0.0              # the investor's fee, as a fraction of each trade
paths: 200000          # the number of paths for training, and again for testing
returns: bundled       # `bundled`, or a file with a column of returns for each asset; null draws paths from `model`
inflation: inflation   # that file's column of inflation; null if the returns are already real
train:
  start: "1957-02-01"  # the first day of the history from which training paths are drawn
  end: "1999-12-31"    # its last day
  block: 6             # the mean length of a bootstrap block, in rows of the file
test:
  start: "2000-01-01"  # the first day of the history from which test paths are drawn; `scenario.test=null` skips the
                       # test
  end: "2018-11-30"    # its last day
  block: 3             # the mean length of a bootstrap block, in rows of the file
# With `returns=null`, paths come from Kou's jump diffusion. These values are from Table B.1 of van Staden et al.
model:
  riskless: T30        # the name of the riskless asset
  rate: 0.0074         # its real return a year
  risky:
    Market:
      drift: 0.0749    # the drift a year of the risky asset named `Market`; you may add others beside it
      volatility: 0.1392  # its volatility a year, apart from jumps
      intensity: 0.209 # its mean number of jumps a year
      up: 0.25         # the chance that a jump is upward
      up_decay: 7.783  # one over the mean logarithm of an upward jump; it must exceed 2
      down_decay: 6.1074  # the same for the size of a downward jump, without that bound
  correlation: 0.0     # the correlation between any two risky assets, or a matrix
closed_form_steps: 3600  # the time steps that stand in for the closed forms' continuous trading
