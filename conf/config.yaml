# Every default of indextrack is written in this folder. After a change, run `indextrack params` (or `make params`).
defaults:
  - _self_
  - data: bundled
  - objective: return
  - costs: ib
  - tax: none
  - method@method.equal: equal
  - method@method.price: price
  - method@method.cap: cap
  - method@method.mm: mm
  - method@method.rolling: rolling
  - method@method.adaptive: adaptive
  - method@method.harvest: harvest
  - method@method.smc: smc
  - method@method.adp: adp
  - method@method.skfolio: skfolio
  - method@method.ppo: ppo
  - method@method.a2c: a2c
  - method@method.sac: sac
  - method@method.ppo_paper: ppo_paper
  - method@method.direct: direct
  - scenario: default
  - preset: null
  - optional preset/data: ${oc.select:protocol,none}_${oc.select:data,none}  # what a preset asks of one source
  - budget: null
  - optional budget/protocol: ${oc.select:protocol,none}_${oc.select:budget,none}  # and of one budget
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

# == The study
methods: [equal, mm, rolling, adaptive, ppo]  # the methods to compare; docs/reference/methods.md describes them

# == Test windows
# A study tests each method on one calendar year at a time, after training it on the years before.
windows:
  first: null             # the first test year; null is the data's own, or else the first whole year after 252 days of
                          # history
  last: null              # the last test year; null is the data's own, or else the last whole year
  train_years: 20         # the years of history before each test year, or all that the data has
  history_from: null      # the day on which a paper's data begins; a window whose history differs from the paper's gets
                          # a warning
  start: null             # a date from which to test one window, instead of calendar years
  end: null               # the last day of that window; null is the end of the data
  train_start: null       # the first training day of that window; null goes back `train_years`
  universe: throughout    # the stocks that may be held: `throughout`, those with prices all through training;
                          # `members_throughout`, those that were also in the index all that time; or `members`, those
                          # in the index on each day
  min_history: 126        # the days of prices that a stock needs under `universe=members`
  delist_after: 10        # the days without a price after which a halted stock counts as delisted
  largest: null           # keep only this many stocks, the largest on the first test day by market cap, or else by
                          # traded value

# == The fund
# `whole_shares` or `dividends` selects the engine of shares, which counts shares, cash and lots. So do `tax=us` and
# `tax=germany`; see docs/reference/taxable-accounts.md.
fund:
  wealth: 2.0e+10         # the cash at the start of each window, or of the first if the fund is continuous
  continuous: false       # carry one account through all the windows, instead of starting each afresh
  in_kind: false          # the first portfolio arrives as stocks, so that it costs nothing to buy
  flows: null             # a file with the columns `date, amount`: subscriptions, and with a minus sign redemptions
  rebalance_days: 1       # days between trades back to the target weights; null trades only at decisions
  max_withdrawal: 0.5     # the largest share of the fund that the cash rule pays out at once
  cash_rate: 0.0          # the yearly interest on cash, as a fraction, where `data.rate` gives none
  delist_return: 0.0      # the return that is assumed for a holding that must be sold without a price
  whole_shares: false     # trade whole shares, in multiples of `lot`, as `indextrack orders` does
  dividends: null         # `cash` or `reinvested`; null means cash on the engine of shares, and otherwise leaves
                          # dividends in the returns
  index_fund_fee: 0.0003  # the yearly fee, as a fraction, of the index fund against which tax alpha is measured
  sold_at_end: false      # rank a taxed continuous fund as if it sold everything on the last day
  other_starts: true      # for a taxed account on the engine of shares, also run `harvest` from every test year

# == Limits
# The limits apply to the weights of every decision. Weights are fractions of the fund, and null sets no limit.
limits:
  max_assets: null        # the most names to hold
  max_weight: null        # the largest weight of a stock; or by asset, as in `{default: 0.1, IBM: 0.2}`
  min_weight: null        # the smallest weight of a stock that is held
  max_group: null         # the largest weight of a sector in `data.sectors`; or by sector
  max_invested: null      # the largest share in stocks; the rest is cash, and earns interest
  exclude: []             # assets that are never held

# == Resampled paths
# A learner whose `episodes.resampled` is above zero also trains on paths from a block bootstrap of the history.
resample:
  paths: 64               # the paths for each window
  days: 2520              # the length of each path
  block: null             # the mean length of a block in days; null estimates it from the window's history
  seed: 0                 # the seed of the bootstrap

# == Significance
significance:
  confidence: 0.95        # the confidence of the report's intervals, and of its set of methods that could be best
  resamples: 2000         # the random draws behind those intervals and the p-values

# == The account
# These describe your account to `indextrack orders`. Given `holdings`, a backtest on the engine of shares starts from
# that account too.
holdings: null            # a file with the columns `asset, shares`; for tax add `average_cost` or `total_cost`, and for
                          # lots `acquired`
cash: 0.0                 # the account's cash; with a minus sign, the amount that the orders must raise
losses: 0.0               # realised losses that can still be set against gains; in the US, as in `{short: 0, long:
                          # 900}`
gains: null               # under a yearly netting, this year's net gains so far; in the US, as in `{short: -50, long:
                          # 900}`
history: null             # a file of the last 30 calendar days' trades: `date, asset, shares, price`, and `total_cost`
                          # for a sale
keep: []                  # holdings that are never sold

# == Orders
# `indextrack orders` reads these. A backtest reads only `lot`, and only under `fund.whole_shares`.
buy_only: false           # sell nothing
tax_budget: null          # pay up to this much tax for a lower tracking error; null weighs the one against the other
lot: 1                    # the number of shares in which a stock trades; or by asset, as in `{default: 1, "0005": 400}`
policy: null              # a stored policy, from a study's `policies/`; null fits the method afresh

# == Training for `outperform`
control:
  hidden: 16              # the units in each of the network's two hidden layers
  steps: 1000             # gradient steps
  batch: 1000             # paths in each step
  learning_rate: 0.01     # the learning rate of the optimiser, Adam
  tail: 0.3               # the final network is the mean over this last share of the steps
  corrections: 2          # the most further trainings, while the mean final wealth misses its target
  tolerance: 0.02         # the miss that is accepted, as a share of the wanted lead over the benchmark

# == Seeds, output and processes
seed: 0                   # the first random seed
seeds: 1                  # how often to repeat each method that uses random numbers, from `seed` up; or a list of seeds
out: results              # the folder for everything that a command writes
workers: null             # the number of processes; null uses all cores, once the work is worth starting them
scheduler: null           # the address of a Dask scheduler to use instead, such as `tcp://127.0.0.1:8786`

# == MLflow
mlflow:
  enabled: true           # record each study in MLflow
  uri: null               # where to record it; null takes `MLFLOW_TRACKING_URI`, or else `mlflow.db` in the working
                          # folder
  experiment: indextrack  # the name of the experiment that holds the runs

# == Hydra
hydra:
  output_subdir: null     # null keeps Hydra from writing a `.hydra` folder
  run:
    dir: .                # Hydra makes no folder of its own for a single run
  sweep:
    dir: ${out}           # the folder of a sweep
    subdir: ${hydra.job.num}  # the folder of each of its runs, inside that one
