"""DVC stage: store the market."""

from indextrack.cli.pipeline import run_stage

run_stage("download")
