# Twelve made-up stocks and their index, from the folder `example/` of a checkout or of a project that `indextrack init`
# made.
defaults: [files, _self_]
prices: example/prices.csv
index: example/index.csv
actions: example/actions.csv
weights: example/weights.csv
has_dividends: {index: true}
