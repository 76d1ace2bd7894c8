# @package _global_
# The second scenario of that paper, with less in stocks and a cap on IBM.
defaults: [adp_1, _self_]
limits: {max_invested: 0.7, max_weight: {IBM: 0.2}}
