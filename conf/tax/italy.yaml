# Italy's tax on capital gains (Vay, eq. 3.9), at today's rate in every year of a backtest.
# It was 12.5% until 2011, and 20% from then until June 2014; set tax.rate for those years.
defaults: [none, _self_]
rate: 0.26
