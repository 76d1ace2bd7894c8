# Follow the index's daily returns. By default the score is the root mean square of the daily gap.
gap: return            # what is compared with the index: the fund's `return`, or its `value`
one_sided: false       # count only the days on which the fund is behind
q: 2                   # the power of the mean of the gaps: 2 is the root mean square, and 1 the mean absolute gap
cash_rule: 0.0         # the largest share of the gap in value that is paid in or out at each trade
cash_price: 0.0        # what each unit of cash that this rule moves in a year adds to the measure of the gap
cost_weight: 0.0       # the weight of costs and tax in the score; `ppo_paper` trains without it
