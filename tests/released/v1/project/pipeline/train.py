"""DVC stage: fit the method named on the command line, for every window."""

import sys

from indextrack.cli.pipeline import run_stage

run_stage("train", *sys.argv[1:])
