"""DVC stage: store each window's bootstrap paths."""

from indextrack.cli.exits import reporting
from indextrack.study import project, stages
from indextrack.study.session import opened

with reporting(), opened(project.load_study()) as session:
    stages.resample(session)
