# What every source shares. A file may also be fred:SERIES or french:DATASET.
membership: null       # spells, events, lists of members, a matrix, or a fund's published holdings
volume: null           # shares traded
caps: null             # market caps by date
vix: null
rate: null             # yearly interest on cash
rate_unit: percent     # or fraction
sectors: null          # asset, sector; or a fund's published holdings
benchmark: null        # asset, weight: where ppo_paper's variant v2 starts
weights: null          # the index's published weights: date, asset, weight; a column per asset; or a fund's holdings
# For what a file does not say. One value holds for all files; {index: value} holds for one.
day_first: null        # whether 01/02/2024 is in February
decimal: null          # point or comma
encoding: null         # such as cp1250
table: null            # of stacked tables or sheets: a number from 1, or part of its title
values: null           # prices, returns, or percent for returns in percent
# The way out for any layout. These are always by file, as in {prices: Close}.
header_row: null       # the line that names the columns
date_column: null
asset_column: null
column: null           # the values: prices, shares, weights or sectors
shift_days: null       # 1 or -1 moves dates that a time zone has shifted; 0 says that they are right
download:
  cache: downloads     # folder
  refresh: false       # download again, even what the cache has
  timeout: 30          # seconds
  retries: 3
  pause: 1.0           # seconds before the first retry; later pauses are longer
  fred_url: https://fred.stlouisfed.org/graph/fredgraph.csv?id=NAME
  french_url: https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/NAME_CSV.zip
