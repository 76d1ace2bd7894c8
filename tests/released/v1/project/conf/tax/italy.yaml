# Italy's tax on capital gains (Vay, eq. 3.9).
defaults: [none, _self_]
rate: 0.26
