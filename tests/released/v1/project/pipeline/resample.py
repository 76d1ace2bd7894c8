"""DVC stage: store each window's bootstrap paths."""

from indextrack.cli.pipeline import run_stage

run_stage("resample")
