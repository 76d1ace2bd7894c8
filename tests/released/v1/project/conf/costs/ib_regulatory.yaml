# `ib` with the SEC and FINRA fees on sales (Peng et al., eq. 44).
defaults: [ib, _self_]
sale_fraction: 0.0000229
sale_per_share: 0.00013
