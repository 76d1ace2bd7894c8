# The data set DS2 (Table B.2), which is tested on the poor years from 2000.
defaults: [ds1, _self_]
target_mean: 430
train: {end: "1999-12-31"}
test: {start: "2000-01-01", end: "2010-12-31"}
