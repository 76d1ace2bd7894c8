# Germany, for one person and without church tax. Today's rules hold in every year.
defaults: [none, _self_]
netting: by_source
rate: 0.26375
carry_years: null
matching: fifo
due: "01-01"           # a German bank withholds at each trade, and by the year's end has taken the same
allowance: 1000.0
fund_exempt: 0.3
fund_prepaid: 0.0177   # 70% of the base rate of 2025
