# Approximate dynamic programming on the gap in value. It is meant for `objective=value`.
_target_: indextrack.methods.adp.policy.ADP
every: 30              # days between decisions; null decides once a window
discount: 0.99         # the discount from one row of the data to the next (γ)
decay: 0.999           # the factor by which a past row's weight in the estimates falls with each row
iterations: 3          # the Bellman inequalities in the cycle (M)
state: auto            # `full` has every stock's price, and `one_price` only the index's; `auto` is full if up to 8
                       # stocks make the index
max_stocks: 20         # the most stocks in the model; the best trackers are kept
solver: CLARABEL       # `CLARABEL` or `SCS`
on_failure: myopic     # if the solver fails, `myopic` minimises the next step's cost and notes it in the results;
                       # `error` fails the window
myopic: false          # always minimise the next step's cost alone, as a baseline for the value function
