# Follow the index's level, with the gap in index points. Every method may use the cash rule, which pays cash in or out
# to close that gap.
defaults: [return, _self_]
gap: value
cash_rule: 0.5
