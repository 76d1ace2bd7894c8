# The test in Table C.1 of van Staden et al. Over one year the constraints hardly bind, so the network should match the
# closed forms.
defaults: [ds0, _self_]
years: 1
rebalances: 36
wealth: 100
contribution: 0
target_mean: 105.25
paths: 500000
closed_form_steps: 360
