# A CRSP daily stock file, in the legacy or the CIZ layout.
defaults: [files, _self_]
index: null            # a file of the index; null takes `sprtrn` or `vwretd` from the stock file
