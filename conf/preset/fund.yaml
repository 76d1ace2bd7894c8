# @package _global_
# A large fund as it is really run: one account that holds its shares from year to year, and pays spread and impact. It
# needs `data.volume`.
defaults: [_self_, {override /costs: market}]
windows: {universe: members}
fund: {continuous: true, in_kind: true, rebalance_days: null}
objective: {cost_weight: 1.0}
# The agents blend their weights with `adaptive`'s, since two estimates move less than one, and so cost less to follow.
method:
  ppo: {blend: 0.5}
  a2c: {blend: 0.5}
  sac: {blend: 0.5}
