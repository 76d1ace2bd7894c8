# The keys that the anchored learners of ppo and direct share. Each null below `anchor` takes the default of the anchor's
# design, which is explained there: anchored/steering.yaml from adaptive, and anchored/tilting.yaml from rolling or equal.
# The anchor adaptive sets that optimiser's inputs; rolling or equal tilt their weights.
anchor: null           # with none, ppo is the stock-by-stock agent, and direct takes adaptive
every: null
episodes: {periods: null, early: null, split: null, resampled: null}
train_days: null
validation_days: null
margin: null
hidden: null

adaptive: ${method.adaptive}  # the optimiser that steering sets, and that trades to the agent's weights

# Only steering reads these.
steering: {stocks: null, subsets: null, made_up: null, aged: null, state: null, walks: null}

# Only tilting reads these.
rolling: ${method.rolling}
estimators: null
stride: null
patience: null
tilt: {rolling: null, equal: null}
