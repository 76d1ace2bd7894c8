"""DVC stage: refuse bad settings, and a params.yaml that differs from conf/, before anything runs."""

from indextrack.cli.pipeline import run_stage

run_stage("check")
