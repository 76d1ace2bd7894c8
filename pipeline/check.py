"""DVC stage: refuse bad settings, and a params.yaml that differs from conf/, before anything runs."""

from indextrack.cli.exits import reporting
from indextrack.study import project

with reporting():
    project.check()
