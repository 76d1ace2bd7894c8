# Written from conf/ by `indextrack params`. Edit conf/, or use `dvc exp run -S key=value`.
methods:
- equal
- mm
- rolling
- adaptive
- ppo
windows:
  first: null
  last: null
  train_years: 20
  history_from: null
  start: null
  end: null
  train_start: null
  universe: throughout
  min_history: 126
  delist_after: 10
  largest: null
fund:
  wealth: 20000000000.0
  continuous: false
  in_kind: false
  flows: null
  rebalance_days: 1
  max_withdrawal: 0.5
  cash_rate: 0.0
  delist_return: 0.0
  whole_shares: false
  dividends: null
  index_fund_fee: 0.0003
  sold_at_end: false
  other_starts: true
limits:
  max_assets: null
  max_weight: null
  min_weight: null
  max_group: null
  max_invested: null
  exclude: []
resample:
  paths: 64
  days: 2520
  block: null
  seed: 0
significance:
  confidence: 0.95
  resamples: 2000
holdings: null
cash: 0.0
losses: 0.0
gains: null
history: null
keep: []
buy_only: false
tax_budget: null
lot: 1
policy: null
control:
  hidden: 16
  steps: 1000
  batch: 1000
  learning_rate: 0.01
  tail: 0.3
  corrections: 2
  tolerance: 0.02
seed: 0
seeds: 1
out: results
workers: null
scheduler: null
mlflow:
  enabled: true
  uri: null
  experiment: indextrack
data:
  membership: null
  volume: null
  caps: null
  vix: null
  rate: null
  rate_unit: percent
  sectors: null
  benchmark: null
  weights: null
  day_first: null
  decimal: null
  encoding: null
  table: null
  values: null
  header_row: null
  date_column: null
  asset_column: null
  column: null
  shift_days: null
  download:
    cache: downloads
    refresh: false
    timeout: 30
    retries: 3
    pause: 1.0
    fred_url: https://fred.stlouisfed.org/graph/fredgraph.csv?id=NAME
    french_url: https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/NAME_CSV.zip
  actions: null
  pairing: match
  has_dividends:
    prices: true
    index: false
  currency: null
  quoted_in: null
  fx: null
  _target_: indextrack.data.sources.files.Bundled
  years:
  - 2005
  - 2021
objective:
  gap: return
  one_sided: false
  q: 2
  cash_rule: 0.0
  cash_price: 0.0
  cost_weight: 0.0
costs:
  per_share: 0.005
  minimum: 1.0
  max_fraction: 0.005
  proportional: 0.0
  purchase_fraction: 0.0
  sale_fraction: 0.0
  sale_per_share: 0.0
  sale_per_share_cap: null
  per_asset: 0.0
  per_rebalance: 0.0
  impact: 0.0
tax:
  rate: 0.0
  carry_years: 4
  matching: average
  netting: running
  buy_back: allowed
  short_rate: null
  long_rate: null
  due: null
  outside_gains: 0.0
  deduction: 0.0
  allowance: 0.0
  gains_budget: null
  fees_in_gain: true
  on_dividends: true
  fund_exempt: 0.0
  fund_prepaid: 0.0
method:
  equal:
    _target_: indextrack.methods.baselines.Baseline
    weighting: equal
    every: 21
  price:
    _target_: indextrack.methods.baselines.Baseline
    weighting: price
    every: 1
  cap:
    _target_: indextrack.methods.baselines.Baseline
    weighting: cap
    every: 1
  mm:
    _target_: indextrack.methods.mm.MM
    every: null
    lookback: 252
    measure: ete
    sparsity: 1.0e-20
    huber: 0.05
    max_weight: 0.5
  rolling:
    _target_: indextrack.methods.rolling.Rolling
    every: 21
    lookback: 1000
    half_life: 189
    shrinkage: 0.05
    drift: auto
    trial_days: 504
    trial_every: 63
    turnover_penalty: 0.0
    band: 0.0
  adaptive:
    _target_: indextrack.methods.adaptive.method.Adaptive
    every: 21
    drift: auto
    sized: auto
    half_life: auto
    shrinkage: auto
    urgency: auto
    hold: auto
    start:
      half_life: 252
      shrinkage: 0.4
      shrinkage_without_sizes: 0.1
      urgency: 1.0
    tuning:
      trials: 12
      caution: 1.0
    passes: 2
    calm_days: true
    proxy:
      half_life: 252
      shrinkage: 1.0
    risk:
      half_life: 252
      factors: 80
      shrinkage: 0.3
      sectors: false
    kicks: 1000
    loss_value: 0.15
    later_tax: 0.5
  harvest:
    _target_: indextrack.methods.harvest.Harvest
    every: 23
    threshold: 0.05
    half_life: 252
    shrinkage: 0.4
  smc:
    _target_: indextrack.methods.smc.SMC
    every: 60
    lookback: 30
    names: null
    explained: 0.95
    particles: 1000
    proposal: regression
    step: 0.2
    resample_below: 0.5
    temperature: 0.02
    moves: 2
    from_counts: 0.5
    elitist: true
    turnover_penalty: 0.0
  adp:
    _target_: indextrack.methods.adp.policy.ADP
    every: 30
    discount: 0.99
    decay: 0.999
    iterations: 3
    state: auto
    max_stocks: 20
    solver: CLARABEL
    on_failure: myopic
    myopic: false
  skfolio:
    _target_: indextrack.methods.peer.Peer
    every: 21
    lookback: 252
    estimator:
      _target_: skfolio.optimization.BenchmarkTracker
  ppo:
    anchor: null
    every: 21
    episodes:
      periods:
        adaptive: 6
        others: 12
      early:
        adaptive: 0.5
        others: 0.25
      split: 0.75
      resampled: 0.25
    train_days: 2520
    validation_days:
      adaptive: 756
      others: 504
    margin: 0.005
    hidden: 16
    adaptive:
      _target_: indextrack.methods.adaptive.method.Adaptive
      every: 21
      drift: auto
      sized: auto
      half_life: auto
      shrinkage: auto
      urgency: auto
      hold: auto
      start:
        half_life: 252
        shrinkage: 0.4
        shrinkage_without_sizes: 0.1
        urgency: 1.0
      tuning:
        trials: 12
        caution: 1.0
      passes: 2
      calm_days: true
      proxy:
        half_life: 252
        shrinkage: 1.0
      risk:
        half_life: 252
        factors: 80
        shrinkage: 0.3
        sectors: false
      kicks: 1000
      loss_value: 0.15
      later_tax: 0.5
    steering:
      stocks: 60
      subsets: 0.6
      made_up: 0.5
      aged: true
      state: true
      walks: 8
    rolling:
      _target_: indextrack.methods.rolling.Rolling
      every: 21
      lookback: 1000
      half_life: 189
      shrinkage: 0.05
      drift: auto
      trial_days: 504
      trial_every: 63
      turnover_penalty: 0.0
      band: 0.0
    estimators:
    - half_life: 63
      shrinkage: 0.2
      flip_drift: false
    - half_life: 504
      shrinkage: 0.02
      flip_drift: false
    - half_life: 189
      shrinkage: 0.05
      flip_drift: true
    stride: null
    patience: 4
    tilt:
      rolling: 0.05
      equal: 1.0
    _target_: indextrack.methods.anchored.choice.CompactPPO
    blend: 0.0
    training:
      rounds: 6
      rollouts: 8
      revisions: 16
      funds: 5
      stocks: 512
      episodes:
        resampled: 0.0
        made_up: 0.0
      held_out_days: 252
      hidden:
      - 32
      learning_rate: 0.01
      weight_decay: 1.0
      averaged: 0.5
      batches: 4
      gamma: 0.0
      gae_lambda: 0.95
      n_epochs: 1
      clip_range: 0.2
      ent_coef: 0.003
      log_std_init: 0.0
    rounds:
      adaptive: 4
      others: 10
    learning_rate: 0.01
    dial_noise:
      adaptive: 0.4
      others: 0.3
    tilt_noise: 0.3
    updates:
      iterations:
        adaptive: 2
        others: 8
      envs:
        adaptive: 24
        others: 256
      steps:
        adaptive: 6
        others: 3
      batch:
        adaptive: 48
        others: 384
      epochs: 2
      gamma:
        adaptive: 0.95
        others: 0.2
      gae_lambda: 0.9
      clip: 0.4
      value_weight: 0.5
      entropy_weight: 0.0
  a2c:
    _target_: indextrack.methods.agent.method.A2CAgent
    every: 21
    blend: 0.0
    adaptive:
      _target_: indextrack.methods.adaptive.method.Adaptive
      every: 21
      drift: auto
      sized: auto
      half_life: auto
      shrinkage: auto
      urgency: auto
      hold: auto
      start:
        half_life: 252
        shrinkage: 0.4
        shrinkage_without_sizes: 0.1
        urgency: 1.0
      tuning:
        trials: 12
        caution: 1.0
      passes: 2
      calm_days: true
      proxy:
        half_life: 252
        shrinkage: 1.0
      risk:
        half_life: 252
        factors: 80
        shrinkage: 0.3
        sectors: false
      kicks: 1000
      loss_value: 0.15
      later_tax: 0.5
    training:
      rounds: 6
      rollouts: 32
      revisions: 4
      funds: 5
      stocks: 512
      episodes:
        resampled: 0.0
        made_up: 0.0
      held_out_days: 252
      hidden:
      - 32
      learning_rate: 0.01
      weight_decay: 1.0
      averaged: 0.5
      gamma: 0.0
      gae_lambda: 1.0
      ent_coef: 0.003
      log_std_init: 0.0
  sac:
    _target_: indextrack.methods.agent.method.SACAgent
    every: 21
    blend: 0.0
    adaptive:
      _target_: indextrack.methods.adaptive.method.Adaptive
      every: 21
      drift: auto
      sized: auto
      half_life: auto
      shrinkage: auto
      urgency: auto
      hold: auto
      start:
        half_life: 252
        shrinkage: 0.4
        shrinkage_without_sizes: 0.1
        urgency: 1.0
      tuning:
        trials: 12
        caution: 1.0
      passes: 2
      calm_days: true
      proxy:
        half_life: 252
        shrinkage: 1.0
      risk:
        half_life: 252
        factors: 80
        shrinkage: 0.3
        sectors: false
      kicks: 1000
      loss_value: 0.15
      later_tax: 0.5
    training:
      rounds: 6
      rollouts: 16
      revisions: 4
      funds: 5
      stocks: 512
      episodes:
        resampled: 0.0
        made_up: 0.0
      held_out_days: 252
      hidden:
      - 32
      learning_rate: 0.01
      weight_decay: 1.0
      averaged: 0.5
      gamma: 0.0
      critic:
      - 64
      - 64
      buffer_size: 200000
      batch_size: 1024
      gradient_steps: 6
      ent_coef: 0.1
  ppo_paper:
    _target_: indextrack.methods.paper_agent.method.PaperPPO
    variant: peng
    holdings: false
    prices: false
    equal_start: false
    every: 63
    lookback: 252
    bound: 1.0
    hidden: 128
    policy_layers: 8
    value_layers: 6
    inner_norms: true
    quiet_start: true
    noise: 0.5
    return_scale: 1000
    value_scale: 0.001
    episodes:
      periods: 4
      early: 0.25
      split: 0.75
      resampled: 0.0
    rounds: 15
    learning_rate: 0.0003
    held_out:
      days: 0
      patience: 5
      last_rounds: 5
    narrow_first_layer: false
    device: cpu
    threads: 1
    keep_checkpoint: false
    updates:
      iterations: 4
      envs: 128
      steps: 4
      batch: 128
      epochs: 1
      gamma: 0.99
      gae_lambda: 0.0
      clip: 0.2
      value_weight: 0.5
      entropy_weight: 0.0
      normalize_advantage: true
      max_grad_norm: 0.5
      value_target: lambda
      own_advantages: false
      bias_rate: null
  direct:
    anchor: null
    every: 21
    episodes:
      periods:
        adaptive: 4
        others: 3
      early:
        adaptive: 0.5
        others: 0.25
      split: 0.75
      resampled:
        adaptive: 0.25
        others: 0.5
    train_days: 2520
    validation_days:
      adaptive: 756
      others: 504
    margin: 0.005
    hidden: 16
    adaptive:
      _target_: indextrack.methods.adaptive.method.Adaptive
      every: 21
      drift: auto
      sized: auto
      half_life: auto
      shrinkage: auto
      urgency: auto
      hold: auto
      start:
        half_life: 252
        shrinkage: 0.4
        shrinkage_without_sizes: 0.1
        urgency: 1.0
      tuning:
        trials: 12
        caution: 1.0
      passes: 2
      calm_days: true
      proxy:
        half_life: 252
        shrinkage: 1.0
      risk:
        half_life: 252
        factors: 80
        shrinkage: 0.3
        sectors: false
      kicks: 1000
      loss_value: 0.15
      later_tax: 0.5
    steering:
      stocks: 60
      subsets: 0.6
      made_up: 0.5
      aged: true
      state: true
      walks: 8
    rolling:
      _target_: indextrack.methods.rolling.Rolling
      every: 21
      lookback: 1000
      half_life: 189
      shrinkage: 0.05
      drift: auto
      trial_days: 504
      trial_every: 63
      turnover_penalty: 0.0
      band: 0.0
    estimators:
    - half_life: 63
      shrinkage: 0.2
      flip_drift: false
    - half_life: 504
      shrinkage: 0.02
      flip_drift: false
    - half_life: 189
      shrinkage: 0.05
      flip_drift: true
    stride: null
    patience: 4
    tilt:
      rolling: 0.05
      equal: 1.0
    _target_: indextrack.methods.anchored.choice.Direct
    rounds:
      adaptive: 4
      others: 8
    steps: 8
    batch:
      adaptive: 2
      others: 48
    learning_rate:
      adaptive: 0.005
      others: 0.01
scenario:
  years: 10
  rebalances: 10
  wealth: 120
  contribution: 12
  assets:
  - T30
  - Market
  benchmark:
    assets:
    - T30
    - Market
    weights:
    - 0.5
    - 0.5
  target_mean: null
  margin: 0.01
  one_sided: false
  cost: 0.0
  paths: 200000
  returns: bundled
  inflation: inflation
  train:
    start: '1957-02-01'
    end: '1999-12-31'
    block: 6
  test:
    start: '2000-01-01'
    end: '2018-11-30'
    block: 3
  model:
    riskless: T30
    rate: 0.0074
    risky:
      Market:
        drift: 0.0749
        volatility: 0.1392
        intensity: 0.209
        up: 0.25
        up_decay: 7.783
        down_decay: 6.1074
    correlation: 0.0
  closed_form_steps: 3600
