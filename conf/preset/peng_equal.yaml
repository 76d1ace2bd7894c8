# @package _global_
# The equal-weight index's returns. It is set like the Dow's, but its history is short, so the tests start in 2006.
defaults: [peng_dow, _self_]
windows: {first: 2006, history_from: "2004-02-02"}
