# Every source of data has these settings. In place of a file you may name a public series, as `fred:SERIES` or
# `french:DATASET`.
membership: null       # who was in the index when: date ranges, events, lists of members, a matrix, or a fund's
                       # published holdings
volume: null           # a file of the shares traded, by date
caps: null             # a file of market caps, by date
vix: null              # a file of the VIX, which `ppo_paper` and the tilting learners read
rate: null             # a file of the yearly interest on cash
rate_unit: percent     # the unit of that rate: `percent` or `fraction`
sectors: null          # a file with the columns `asset, sector`, or a fund's published holdings
benchmark: null        # a file with the columns `asset, weight`, from which `ppo_paper`'s variant v2 starts
weights: null          # the index's published weights: `date, asset, weight`; a column for each asset; or a fund's
                       # published holdings
# The next settings tell what a file does not. One value holds for all files, and `{index: value}` holds for one.
day_first: null        # whether 01/02/2024 is in February
decimal: null          # the decimal mark: `point` or `comma`
encoding: null         # the text encoding, such as `cp1250`
table: null            # which of several tables or sheets to read: a number from 1, or part of its title
values: null           # what the numbers are: `prices`, `returns`, or `percent` for returns in per cent
# The next settings describe a layout that is not recognised. They are always given by file, as in `{prices: Close}`.
header_row: null       # the line that names the columns
date_column: null      # the column of dates
asset_column: null     # the column of the assets' names
column: null           # the column of values: prices, shares, weights or sectors
shift_days: null       # 1 or -1 moves dates that a time zone has shifted; 0 says that they are right
# The last settings govern downloads.
download:
  cache: downloads     # the folder in which downloads are kept
  refresh: false       # download again, even what that folder has
  timeout: 30          # the seconds to wait for a server
  retries: 3           # how often to try again after a failure
  pause: 1.0           # the seconds before the first retry; later pauses are longer
  fred_url: https://fred.stlouisfed.org/graph/fredgraph.csv?id=NAME  # the address of `fred:NAME`
  french_url: https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/NAME_CSV.zip  # the address of `french:NAME`
