"""DVC stage: write the tables and figures, and print the methods' errors."""

from indextrack.cli.exits import reporting
from indextrack.study import project, stages
from indextrack.study.session import opened

with reporting(), opened(project.load_study()) as session:
    print(stages.aggregate(session))
