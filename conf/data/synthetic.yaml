# Correlated geometric Brownian motions, with an index made from the first `members` of them.
defaults: [source, _self_]
_target_: indextrack.data.sources.synthetic.Synthetic
assets: 30
members: null          # stocks in the index; null is all
weighting: cap         # cap: random constant shares; price: one share each; equal: the mean return
changes_per_year: 0    # how often a member is swapped for an outsider
start: "1995-01-02"
end: "2022-01-03"
drift: 0.07            # a year
volatility: 0.28       # a year
spread: 0.4            # each stock's drift and volatility differ from these by up to this fraction
correlation: 0.3
dividend_yield: 0.0    # a year, paid each quarter; `spread` applies to it too
split_above: null      # a stock whose price is above this splits 2 for 1; prices start at 100
true_caps: false       # the caps are the index's own holdings, zero outside it; this gives the answer away
noise_inputs: false    # add a VIX, an interest rate and volumes that have nothing to do with the prices
seed: 0
years: [2005, 2021]    # the test years, unless `windows` gives others
