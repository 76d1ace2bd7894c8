# @package _global_
# What `data=wrds` fetches under `preset=peng_value` and the presets that build on it (Peng et al., Table 1).
data:
  start: "1990-01-02"
  end: "2021-12-31"
  index: spindx        # the published level, since V-TE is in the index's points
  rate: wrds:tbill
  vix: wrds:vix
