# Your own files; docs/reference/your-data.md says which layouts are read.
defaults: [tables, _self_]
_target_: indextrack.data.sources.files.Files
prices: ???            # the stocks' prices: a file, or a folder or zip with a file for each asset
index: null            # a file of the index's levels; it is needed unless `prices` is CRSP's or, for orders, covers 95%
                       # of `weights`
index_from: null       # without an index, a date: the index then holds equal amounts of all the stocks from that day
close: null            # prices as traded, beside adjusted ones; they are used for returns only if they show no split
delistings: null       # CRSP's legacy file of delistings; it is not used beside a CIZ file
