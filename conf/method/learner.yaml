# The keys that ppo and direct share. Each null takes the default of the anchor's design, which is explained there:
# anchored/steering.yaml from adaptive, and anchored/tilting.yaml from rolling or equal.
anchor: adaptive       # adaptive: set that optimiser's inputs; rolling or equal: tilt their weights
every: null
episodes: {periods: null, early: null, split: null, resampled: null}
train_days: null
validation_days: null
margin: null
hidden: null

# Only steering reads these.
adaptive: ${method.adaptive}
steering: {stocks: null, subsets: null, made_up: null, aged: null, state: null, walks: null}

# Only tilting reads these.
rolling: ${method.rolling}
estimators: null
stride: null
patience: null
tilt: {rolling: null, equal: null}
