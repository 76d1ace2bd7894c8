"""DVC stage: store the market."""

from indextrack.cli.exits import reporting
from indextrack.study import project, stages
from indextrack.study.session import opened

with reporting(), opened(project.load_study()) as session:
    stages.download(session)
