# No tax. A country picks among these rules; docs/taxable-accounts.md explains them. None of it is tax advice.
rate: 0.0              # on realised gains, and on dividends where those are taxed
carry_years: 4         # calendar years after its own in which a loss offsets gains; null is for ever
# Another choice of these two selects the engine of shares.
matching: average      # the lots that a sale takes: average, fifo, lifo, highest_cost or least_tax
netting: running       # running: at each trade. Yearly: by_term, as in the US, or by_source, as in Germany
# Only that engine reads the rest.
buy_back: allowed      # or wash_sale: a loss is put off if the stock is bought within 30 days
short_rate: null       # under by_term: on gains of up to a year, on dividends that do not qualify, and on income
long_rate: null        # under by_term: on the other gains and dividends
due: null              # under a yearly netting: the month and day of the next year on which the tax is paid
outside_gains: 0.0     # under a yearly netting: the owner's short-term gains a year in other accounts
deduction: 0.0         # under by_term: the net loss a year that offsets income
allowance: 0.0         # under by_source: the income a year that is free of tax
gains_budget: null     # under a yearly netting: the net gains a year that may be realised to leave an old portfolio
fees_in_gain: true     # fees raise the basis and lower the proceeds
on_dividends: true     # dividends and interest are taxed
fund_exempt: 0.0       # the share of the index fund's gains and dividends that is free of tax
fund_prepaid: 0.0      # the least that the index fund counts as paying out in a year that it gains, of its value
