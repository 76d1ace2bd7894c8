# `ppo` and `direct` both have these keys, under `method.ppo` and `method.direct`. A key that is null here, other than
# `anchor`, takes its default from `anchored/steering.yaml` or `anchored/tilting.yaml`, which explain it.
anchor: null           # selects an anchored learner: `adaptive` for steering, and `rolling` or `equal` for tilting;
                       # with null, `ppo` is the stock-by-stock agent and `direct` steers
every: null
episodes: {periods: null, early: null, split: null, resampled: null}
train_days: null
validation_days: null
margin: null
hidden: null

adaptive: ${method.adaptive}  # the settings of the trade to the agent's weights, and of the method that is steered;
                              # they follow `method.adaptive`

steering: {stocks: null, subsets: null, made_up: null, aged: null, state: null, walks: null}

rolling: ${method.rolling}  # the settings of the anchor `rolling`, which only tilting reads; they follow
                            # `method.rolling`
estimators: null
stride: null
patience: null
tilt: {rolling: null, equal: null}
