# The data set DS1 of van Staden et al. Give `scenario.returns` a file of monthly returns with the columns `T30`, `B10`,
# `Market`, `Size`, `Value` and `inflation`.
defaults: [default, _self_]
returns: ""
assets: [T30, B10, Market, Size, Value]
benchmark:
  assets: [T30, B10, Market]
  weights: [0.25, 0.25, 0.5]
target_mean: 400
margin: null
paths: 500000
train: {start: "1963-07-01", end: "2009-12-31"}
test: {start: "2010-01-01", end: "2020-12-31"}
