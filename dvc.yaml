# Stages depend on src/ in a checkout, and on the stamps that `check` writes for data files and installed code.
stages:
  check:
    cmd: python pipeline/check.py
    always_changed: true
    outs:
      - ${out}/stamps: {persist: true}

  download:
    cmd: python pipeline/download.py
    deps:
      - pipeline/download.py
      - src/indextrack/data
      - src/indextrack/market
      - src/indextrack/study
      - ${out}/stamps/data
      - ${out}/stamps/installed
    params: [data]
    outs:
      - ${out}/market.npz: {persist: true}

  resample:
    cmd: python pipeline/resample.py
    deps:
      - pipeline/resample.py
      - src/indextrack/market
      - src/indextrack/study
      - ${out}/stamps/computing
      - ${out}/market.npz
    params: [windows, resample]
    outs:
      - ${out}/resamples.npz

  train:
    matrix:
      method: ${methods}
    cmd: python pipeline/train.py ${item.method}
    deps:
      - pipeline/train.py
      - src/indextrack/tax
      - src/indextrack/fund
      - src/indextrack/methods
      - src/indextrack/study
      - ${out}/stamps/computing
      - ${out}/stamps/method-${item.method}
      - ${out}/market.npz
      - ${out}/resamples.npz
    params: ["method.${item.method}", windows, objective, costs, tax, fund, limits, seed, seeds]
    outs:
      - ${out}/policies/${item.method}: {persist: true}

  evaluate:
    matrix:
      method: ${methods}
    cmd: python pipeline/evaluate.py ${item.method}
    deps:
      - pipeline/evaluate.py
      - src/indextrack/tax
      - src/indextrack/fund
      - src/indextrack/methods
      - src/indextrack/study
      - ${out}/stamps/method-${item.method}
      - ${out}/market.npz
      - ${out}/policies/${item.method}
    params: [mlflow]
    outs:
      - ${out}/backtests/${item.method}: {persist: true}

  outperform:
    cmd: python pipeline/outperform.py
    deps:
      - pipeline/outperform.py
      - src/indextrack/outperform
      - ${out}/stamps/installed
      - ${out}/stamps/scenario
    params: [scenario, control, seed]
    outs:
      - ${out}/outperformance.csv
      - ${out}/outperform

  aggregate:
    cmd: python pipeline/aggregate.py
    deps:
      - pipeline/aggregate.py
      - src/indextrack/report
      - src/indextrack/study
      - ${out}/stamps/installed
      - ${out}/market.npz
      - ${out}/backtests
    params: [methods, significance, fund, method.harvest]
    outs:
      - ${out}/results.csv
      - ${out}/weights.csv
      - ${out}/summary.csv
      - ${out}/trades.csv
      - ${out}/tax_years.csv
      - ${out}/lots.csv
      - ${out}/report.html
      - ${out}/study.npz
      - ${out}/tables
      - ${out}/starts: {persist: true}
    metrics:
      - ${out}/metrics.json
    plots:
      - ${out}/plots
