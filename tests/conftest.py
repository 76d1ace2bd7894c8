import gc
import os
from pathlib import Path

import pytest

gc.set_threshold(200_000)  # as in sitecustomize.py
os.environ.update(DVC_NO_ANALYTICS="1", MLFLOW_DISABLE_TELEMETRY="true")
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
os.environ["PYTHONPATH"] = str(Path(__file__).parent)  # so that the processes we start find troubles.py
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that we start compiles the package again


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def with_empty_pictures(request, monkeypatch):
    """Drawing is half the time of a small study, so only the tests marked `draws` do it."""
    if "draws" not in request.keywords:
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, path, **options: path.touch())
