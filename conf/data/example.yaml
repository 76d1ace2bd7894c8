# Twelve made-up stocks and their index, from the folder example/ of a checkout or of a project from `indextrack init`.
defaults: [files, _self_]
prices: example/prices.csv
index: example/index.csv
actions: example/actions.csv
weights: example/weights.csv
has_dividends: {index: true}
