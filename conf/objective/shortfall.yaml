# Count only the days on which the fund's return is below the index's.
defaults: [return, _self_]
one_sided: true
