# Beat half stocks and half T-bills, on the US data that `arch` ships. All amounts are real.
years: 10
rebalances: 10         # dates, evenly spaced from the start
wealth: 120
contribution: 12       # a year, paid on the dates; negative withdraws; or a list with an amount per date
assets: [T30, Market]  # what the investor may hold
benchmark:
  assets: [T30, Market]
  weights: [0.5, 0.5]
target_mean: null      # the mean final wealth wanted on the training paths
margin: 0.01           # or the yearly margin over the benchmark's mean; give one of the two
one_sided: false       # count only shortfalls from the target
cost: 0.0              # the investor's fee, as a fraction of each trade
paths: 1000          # in each sample
returns: bundled       # a file with a column of returns per asset; null draws paths from `model`
inflation: inflation   # its column of inflation; null if the returns are real
train: {start: "1957-02-01", end: "1999-12-31", block: 6}  # block: mean length in rows
test: {start: "2000-01-01", end: "2018-11-30", block: 3}   # or null
model:                 # Table B.1 of van Staden et al.
  riskless: T30
  rate: 0.0074
  risky:
    Market: {drift: 0.0749, volatility: 0.1392, intensity: 0.209, up: 0.25, up_decay: 7.783, down_decay: 6.1074}
  correlation: 0.0     # between all risky assets, or a matrix
closed_form_steps: 3600  # stand in for continuous trading
