# The data set DS0 of van Staden et al. (Table 6.5): paths from the jump diffusion, beside the closed forms.
defaults: [default, _self_]
returns: null
target_mean: 370
margin: null
