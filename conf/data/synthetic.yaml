# A made-up market of correlated geometric Brownian motions, whose index is made of the first `members` stocks.
defaults: [source, _self_]
_target_: indextrack.data.sources.synthetic.Synthetic
assets: 30             # the number of stocks
members: null          # how many of them are in the index; null is all
weighting: cap         # the index holds a random constant number of each share (`cap`) or one of each (`price`), or
                       # takes their mean return (`equal`)
changes_per_year: 0    # how often a member is swapped for a stock outside the index
start: "1995-01-02"    # the first day
end: "2022-01-03"      # the last day
drift: 0.07            # a stock's expected return a year, dividends included
volatility: 0.28       # a stock's volatility a year
spread: 0.4            # each stock's drift and volatility differ from those two by up to this fraction
correlation: 0.3       # the correlation between any two stocks
dividend_yield: 0.0    # dividends a year as a fraction of the price, paid each quarter; `spread` applies to it too
split_above: null      # a stock whose price is above this splits 2 for 1; prices start at 100
true_caps: false       # make the market caps the index's own holdings, and zero outside it; this gives the answer away
noise_inputs: false    # add a VIX, an interest rate and volumes that have nothing to do with the prices
seed: 0                # the seed of the market
years: [2005, 2021]    # the first and last test year, unless `windows` gives others
