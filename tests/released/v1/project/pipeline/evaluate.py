"""DVC stage: backtest the method named on the command line, in every window."""

import sys

from indextrack.cli.pipeline import run_stage

run_stage("evaluate", *sys.argv[1:])
