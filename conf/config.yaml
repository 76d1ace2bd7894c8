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

methods: [equal, mm, rolling, adaptive, ppo]  # the methods to compare

windows:
  first: null             # first test year; null is the first whole one after 252 days of history
  last: null              # last test year; null is the last whole one. The bundled data has 2005-2021
  train_years: 20         # history before each test year, or all there is
  history_from: null      # the day on which a paper's data begins: warn of windows whose history differs from its
  start: null             # a date: test one window from here instead of the years
  end: null               # its last day; null is the end of the data
  train_start: null       # its first training day; null goes back train_years
  universe: throughout    # throughout: priced through training; members_throughout: and a member; members: on the day
  min_history: 126        # days of prices that a stock needs under `members`
  delist_after: 10        # days without a price after which a halted stock is written off
  largest: null           # keep only this many stocks, by market cap or else traded value on the first test day

fund:
  wealth: 2.0e+10         # cash at the start of each window, or of the first
  continuous: false       # one account lives through all windows
  in_kind: false          # the first portfolio arrives as stocks, so it costs nothing to buy
  flows: null             # a file of date, amount: subscriptions, and with a minus sign redemptions
  rebalance_days: 1       # days between trades back to the target; null trades only at decisions
  max_withdrawal: 0.5     # largest share of the fund that the cash rule pays out at once
  cash_rate: 0.0          # yearly interest on cash where data.rate gives none
  delist_return: 0.0      # the return assumed for a holding that must be sold without a price
  # Either of the next two selects the engine of shares, as tax=us and tax=germany do.
  whole_shares: false     # trade whole shares, in multiples of `lot`, by following `indextrack orders`
  dividends: null         # cash or reinvested; null is cash on that engine, and otherwise leaves them in the returns
  index_fund_fee: 0.0003  # a year, of the index fund against which that engine measures tax alpha
  sold_at_end: false      # rank a taxed continuous fund by its score if sold
  other_starts: true      # for a taxed account on that engine, also run the plain rule from every test year

limits:                   # on the weights of every decision
  max_assets: null        # most names
  max_weight: null        # largest weight; or by asset, as in {default: 0.1, IBM: 0.2}
  min_weight: null        # smallest position
  max_group: null         # largest weight of a sector in data.sectors; or by sector
  max_invested: null      # largest share in stocks; the rest is cash, and earns interest
  exclude: []             # assets that are never held

resample:
  paths: 64               # bootstrap paths per window
  days: 2520              # length of each
  block: null             # mean block length in days; null estimates it from the window
  seed: 0

significance:
  confidence: 0.95        # of the intervals, and of the model confidence set
  resamples: 2000

# The account, for `indextrack orders`. Given `holdings`, a backtest on the engine of shares starts from it too.
holdings: null            # a file with asset and shares; for tax average_cost or total_cost; and for lots, acquired
cash: 0.0                 # with a minus sign, what the orders must raise
losses: 0.0               # realised losses that can still be set against gains; in the US, as {short: 0, long: 900}
gains: null               # under a yearly netting: this year's net gains so far; in the US, as {short: -50, long: 900}
history: null             # a file of the last 30 days' trades: date, asset, shares, price, and total_cost for a sale
keep: []                  # holdings that are never sold
# For `indextrack orders` alone.
buy_only: false           # sell nothing
tax_budget: null          # pay up to this much tax for a lower error; null weighs the one against the other
lot: 1                    # shares in a lot; or by asset, as in {default: 1, "0005": 400}
policy: null              # a file from a study's policies/; null fits the method afresh

control:                  # the network of `indextrack outperform`
  hidden: 16              # units in each of two layers
  steps: 1000
  batch: 1000             # paths a step
  learning_rate: 0.01
  tail: 0.3               # the last share of the steps, which is averaged
  corrections: 2          # further trainings while the mean misses its target
  tolerance: 0.02         # that miss, as a share of the wanted lead

seed: 0
seeds: 1                  # repeats of the stochastic methods, from `seed` up; or a list of seeds
out: results              # folder for everything that the study writes
workers: null             # processes; null uses all cores, once the work is worth starting them
scheduler: null           # a Dask address such as tcp://127.0.0.1:8786, instead of local processes

mlflow:
  enabled: true
  uri: null               # null takes MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
  experiment: indextrack

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${out}
    subdir: ${hydra.job.num}
