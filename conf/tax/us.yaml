# The United States, at the top federal rates. Add your state's rate to both. Today's rules hold in every year.
defaults: [none, _self_]
netting: by_term
short_rate: 0.408
long_rate: 0.238
rate: null             # null takes `long_rate`
carry_years: null
matching: fifo         # oldest lots first, which is what brokers do unless they are told otherwise
buy_back: wash_sale
due: "04-15"
deduction: 3000.0
