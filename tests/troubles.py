"""A method whose fit for 2004, or its first decision then, goes wrong as a file in the working folder says."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from indextrack import Decision, Policy


def go_wrong(market):
    if market.dates[-1].item().year != (2003 if Path("in 2003").exists() else 2004):
        return
    if Path("raise").exists():
        raise ZeroDivisionError("as asked")
    if Path("die once").exists():
        Path("die once").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    while Path("hang").exists():
        Path("hanging").write_text(str(os.getpid()))
        time.sleep(0.05)


class Trouble(Policy):
    def __init__(self, when="fit"):
        self.when = when

    def fit(self, history, mandate, rng):
        with open("fits", "a") as log:
            print(history.dates[-1].item().year, file=log)
        if self.when == "fit":
            go_wrong(history)
        return self.restore({"weights": rng.dirichlet(np.ones(len(history.assets)))}, mandate)

    def restore(self, state, mandate):
        self.weights = state["weights"]
        return self

    def state(self):
        return {"weights": self.weights}

    def decide(self, past, account):
        if self.when == "decide":
            go_wrong(past)
        return Decision(self.weights)
