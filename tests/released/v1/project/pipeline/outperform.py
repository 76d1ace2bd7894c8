"""DVC stage: study how to beat a benchmark."""

from indextrack.cli.pipeline import run_stage

run_stage("outperform")
