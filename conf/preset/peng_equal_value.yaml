# @package _global_
# The equal-weight index's value, tested from 2006.
defaults: [peng_value, _self_]
windows: {first: 2006, history_from: "2004-02-02"}
