# Only days behind the index count.
defaults: [return, _self_]
one_sided: true
