# Follow the index's level (V-TE), with the cash rule open to every method.
defaults: [return, _self_]
gap: value
cash_rule: 0.5
