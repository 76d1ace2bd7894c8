# CRSP's data from WRDS. Credentials come from `PGUSER` with `PGPASSWORD` or `~/.pgpass`, or from `WRDS_USERNAME` and
# `WRDS_PASSWORD`. `data.vix=wrds:vix` and `data.rate=wrds:tbill` take the VIX and the one-month T-bill from WRDS too.
defaults: [tables, _self_]
_target_: indextrack.data.sources.wrds.WRDS
permnos: null          # the stocks, by PERMNO; null takes every member of the S&P 500 in the period, with its
                       # membership
index: sprtrn          # `sprtrn`, the S&P 500's return; `spindx`, its level; or `vwretd`, `vwretx`, `ewretd` or
                       # `ewretx` of its members
start: "1985-01-01"    # the first day
end: "2022-01-31"      # the last day
layout: ciz            # which of CRSP's tables to read: `ciz` or `legacy`
host: wrds-pgdata.wharton.upenn.edu  # the address of WRDS's PostgreSQL server
port: 9737             # its port
database: wrds         # the name of its database
library: crsp          # the schema that holds CRSP
sslmode: require       # PostgreSQL's SSL mode for the connection
query_timeout: 1800    # the seconds that a query may take; one that takes longer is not tried again
