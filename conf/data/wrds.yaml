# CRSP from WRDS. Credentials come from PGUSER with PGPASSWORD or ~/.pgpass, or WRDS_USERNAME and WRDS_PASSWORD.
# data.vix=wrds:vix and data.rate=wrds:tbill take VIX and the one-month T-bill from WRDS too.
defaults: [tables, _self_]
_target_: indextrack.data.sources.wrds.WRDS
permnos: null          # null takes every member of the S&P 500 in the period, with its membership
index: sprtrn          # or spindx, its level in points; or vwretd, vwretx, ewretd, ewretx of the S&P 500's members
start: "1985-01-01"
end: "2022-01-31"
layout: ciz            # or legacy
host: wrds-pgdata.wharton.upenn.edu
port: 9737
database: wrds
library: crsp          # the schema
sslmode: require
query_timeout: 1800    # seconds; a query that takes longer is not tried again
