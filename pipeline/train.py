"""DVC stage: fit the method named on the command line, for every window."""

import sys

from indextrack.cli.exits import reporting
from indextrack.study import project, stages
from indextrack.study.recording import recorded
from indextrack.study.session import opened

with reporting(), opened(project.load_study()) as session, recorded(session, sys.argv[1:]):
    stages.train(session, sys.argv[1:])
