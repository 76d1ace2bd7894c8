# `ib` with the SEC and FINRA fees on sales, at Peng et al.'s figures (eq. 44). `ib_2026` has those of 2026.
defaults: [ib, _self_]
sale_fraction: 0.0000229
sale_per_share: 0.00013
