# No tax is charged. Each country changes some of these rules, which docs/reference/taxable-accounts.md explains. None
# of it is tax advice.
rate: 0.0              # the rate on realised gains, and on dividends where those are taxed
carry_years: 4         # the calendar years after its own in which a loss offsets gains; null is for ever
# Changing either of the next two selects the engine of shares, and only that engine reads the settings after them.
matching: average      # the lots that a sale takes: `average`, `fifo`, `lifo`, `highest_cost` or `least_tax`
netting: running       # when gains and losses are netted: `running`, at each trade; or yearly, `by_term` as in the US
                       # or `by_source` as in Germany
buy_back: allowed      # `allowed`, or `wash_sale`, which defers a loss if the stock is bought within 30 calendar days
                       # of the sale
short_rate: null       # under `by_term`, the rate on gains held up to a year, on dividends that do not qualify, and on
                       # income
long_rate: null        # under `by_term`, the rate on the other gains and dividends
due: null              # under a yearly netting, the month and day of the next year on which the tax is paid
outside_gains: 0.0     # under a yearly netting, the owner's short-term gains a year in other accounts
deduction: 0.0         # under `by_term`, the net loss a year that may be set against income
allowance: 0.0         # under `by_source`, the income a year that is free of tax
gains_budget: null     # under a yearly netting, the net gains a year that may be realised to leave an old portfolio
fees_in_gain: true     # fees raise the cost of a purchase and lower the proceeds of a sale
on_dividends: true     # dividends and interest are taxed
fund_exempt: 0.0       # the share of the index fund's gains and dividends that is free of tax
fund_prepaid: 0.0      # in a year that the index fund gains, the least share of its value that is taxed as if paid out
