# @package _global_
# The simulated market of Hamilton-Russell et al. (4.3.1): an equal-weight index whose members change.
defaults: [_self_, {override /data: synthetic}]
methods: [equal, rolling, smc]
data: {assets: 30, members: 8, weighting: equal, changes_per_year: 1}
