# Italy's rate on capital gains, paid at each trade. By default this is Vay's equation 3.9, and not Italy's law. The
# engine of shares also counts fees in the gain, and taxes dividends when they are paid. The tax on purchases of large
# Italian stocks is `costs.purchase_fraction`, and the stamp duty of 0.2% a year is not charged; see
# docs/reference/costs-and-tax.md. Today's rate holds in every year. It was 12.5% until 2011, and 20% from then until
# June 2014; set `tax.rate` for those.
defaults: [none, _self_]
rate: 0.26
