# A CRSP daily stock file, legacy or CIZ.
defaults: [files, _self_]
index: null            # null takes sprtrn or vwretd from the same file
