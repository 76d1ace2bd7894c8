# @package _global_
# What `data=wrds` fetches under `preset=peng`, `peng_dow` and `peng_equal`. The VIX begins in 1990, so Peng et al.
# leave it out of their runs on 30 years.
data:
  start: "1975-01-02"
  end: "2021-12-31"
  index: spindx
  rate: wrds:tbill
