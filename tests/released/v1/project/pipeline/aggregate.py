"""DVC stage: write the tables and figures, and print the methods' errors."""

from indextrack.cli.pipeline import run_stage

run_stage("aggregate")
