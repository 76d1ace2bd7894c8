# Approximate dynamic programming on the gap in value; meant for objective=value.
_target_: indextrack.methods.adp.policy.ADP
every: 30              # days between decisions; null decides once a window
discount: 0.99         # a step, which is a row of the data (gamma)
decay: 0.999           # of the estimates' weights, a step
iterations: 3          # Bellman inequalities in the cycle (M)
state: auto            # full: every stock's price; one_price: the index's; auto is full for up to 8 that make the index
max_stocks: 20         # of more, only the best trackers are modelled
solver: CLARABEL       # or SCS
on_failure: myopic     # minimise the next step's cost, with a note in the results; or error
myopic: false          # always minimise the next step's cost alone: a baseline for the value function
