# What every source shares. A file may also be fred:SERIES or french:DATASET.
membership: null       # spells (asset, start_date, end_date), or lists of members (date, asset)
volume: null           # shares traded
caps: null             # market caps by date
vix: null
rate: null             # yearly interest on cash
rate_unit: percent     # or fraction
sectors: null          # asset, sector
benchmark: null        # asset, weight: where ppo_paper's variant v2 starts
weights: null          # the index's published weights: date, asset, weight; or a column per asset
# For what a file does not say. One value holds for all files; {index: value} holds for one.
day_first: null        # whether 01/02/2024 is in February
decimal: null          # point or comma
encoding: null         # such as cp1250
table: null            # of stacked tables or sheets: a number from 1, or part of its title
column: null           # the column to read, always by file: {prices: Close}
values: null           # prices, returns, or percent for returns in percent
download:
  cache: downloads     # folder
  refresh: false       # download again, even what the cache has
  timeout: 30          # seconds
  retries: 3
  pause: 1.0           # seconds before the first retry; later pauses are longer
  fred_url: https://fred.stlouisfed.org/graph/fredgraph.csv?id=NAME
  french_url: https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/NAME_CSV.zip
