_target_: indextrack.market.sources.Files
prices: ???
index: ???
