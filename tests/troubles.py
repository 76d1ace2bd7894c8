"""A method whose fit for 2004 goes wrong as a file in the working folder says."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from indextrack import Decision, Policy


class Trouble(Policy):
    def fit(self, history, mandate, rng):
        year = history.dates[-1].item().year
        with open("fits", "a") as log:
            print(year, file=log)
        if year == 2004:
            if Path("raise").exists():
                raise ZeroDivisionError("as asked")
            if Path("die once").exists():
                Path("die once").unlink()
                os.kill(os.getpid(), signal.SIGKILL)
            while Path("hang").exists():
                Path("hanging").write_text(str(os.getpid()))
                time.sleep(0.05)
        return self.restore({"weights": rng.dirichlet(np.ones(len(history.assets)))}, mandate)

    def restore(self, state, mandate):
        self.weights = state["weights"]
        return self

    def state(self):
        return {"weights": self.weights}

    def decide(self, past, account):
        return Decision(self.weights)
