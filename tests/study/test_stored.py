import shutil
import zipfile
from pathlib import Path

from indextrack.study import stages

from cases import QUICK, SMALL, shell, study

LEARNERS = ("methods=[rolling,ppo,ppo_paper,direct]", "windows.last=2003")


def test_a_policy_loaded_in_a_new_process_decides_identically(warm_python):
    stages.run(study(*LEARNERS))
    weights, policies = Path("results/weights.csv").read_bytes(), sorted(Path("results/policies").glob("*/*"))
    written = [path.stat().st_mtime_ns for path in policies]
    shutil.rmtree("results/backtests")
    shell([warm_python, "-m", "indextrack", "run", *SMALL, *QUICK, *LEARNERS])
    assert Path("results/weights.csv").read_bytes() == weights
    assert [path.stat().st_mtime_ns for path in policies] == written
    assert {Path(name).suffix for path in policies for name in zipfile.ZipFile(path).namelist()} == {".json", ".npy"}
