# Adds the SEC's and FINRA's fees on sales, at the figures of Peng et al. (eq. 44). `ib_2026` has those of 2026.
defaults: [ib, _self_]
sale_fraction: 0.0000229
sale_per_share: 0.00013
