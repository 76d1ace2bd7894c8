"""Every script in benchmarks/ runs to its end on tiny made-up data. Their figures mean nothing at this size."""

import re
import sys
from importlib import import_module
from pathlib import Path

import pytest

import tiny
from cases import ROOT, shell

FOLDER = ROOT / "benchmarks"
SMALLER = {
    "adaptive": {"KICKS": 1},
    "agent": {
        **{"SEEDS": 1, "JOBS": 1, "TEST_CASES": ("djia", "fund"), "HARD_CASES": ["gaps"]},
        **{"EARLY_CASES": ["djia"], "EARLY_YEARS": [1999], "CHANGES": ["episodes.made_up=0.25"]},
    },
    "harvesting": {
        **{"JOBS": 1, "STOCKS": 8, "URGENCIES": [1], "LATER_TAXES": [0.5], "THRESHOLDS": [0.05], "STARTS": (2016,)},
        **{"EARLY": {"made up": (2004, 2004)}, "OWNERS": {"ample": 1e9}},
    },
    "kills": {"KILLS": 1, "STUDY": ("run", "methods=[equal]")},
    "learning": {"CASES": {"account": ("djia", "preset=account")}, "EARLY_CASES": ["djia"], "EARLY_YEARS": [1999]},
    "loading": {"STOCKS": 4, "DAYS": 70, "TURNS": 1},
    "lot_trade": {
        **{"STOCKS": 8, "MANY_STOCKS": 8, "MANY_LOTS": 2, "MANY_FACTORS": 2, "SEEDS": 1, "TURNS": 1},
        "DECISIONS": [("fifo", "none", "ib, with impact")],
    },
    "orders": {"YEARS": [2019], "MONTHS": [3], "NAMES": 4},
    "other_papers": {"PATHS": 3, "ADP_PATHS": 2, "SHUFFLES": 1, "SMC_SEEDS": 2, "FEW_SMC_SEEDS": 1, "SMC_MARKETS": 2},
    "plain": {"LOOKBACK": 2, "STEPS": 4},
    "reading": {"ROWS": [5000]},
    "shares": {"STOCKS": 8, "YEARS": (1,), "FIRST": 2016},
    "significance": {
        **{"TRIALS": 2, "WINDOWS": (1, 8), "STANDARD_ERRORS": 100},
        **{"OPENINGS": 2, "LAST_YEAR": 2005, "ACCOUNTS": [("djia", "adaptive", 4, "italy")]},
    },
    "solvable": {"SEEDS": 1, "TRAINING_DAYS": 300, "TEST_DAYS": 252, "GRID": 41},
    "speed": {"ASSETS": 8, "MANY_ASSETS": 8, "EPISODES": 2, "TURNS": 1},
}
"""By module: the constants that set how much work it does. `tiny.capped` bounds every config."""
ARGUMENTS = {"solvable": ["band.png"]}
TOO_LARGE = {("speed", "repro")}  # it times a whole `dvc repro` of two commits, from the git history


def parts_of(path):
    """The names in the script's PARTS; or just None, for one that has no parts."""
    listed = re.search(r"(?m)^PARTS = \[([^]]+)]", path.read_text("utf-8"))
    return re.findall(r"\w+", listed[1]) if listed else [None]


SCRIPTS = [path for path in sorted(FOLDER.glob("*.py")) if '__name__ == "__main__"' in path.read_text("utf-8")]
RUNS = [(path.stem, part) for path in SCRIPTS for part in parts_of(path) if (path.stem, part) not in TOO_LARGE]


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    tiny.write_data(folder := tmp_path_factory.mktemp("data"))
    return folder


@pytest.fixture
def at_a_tiny_size(monkeypatch, warm_python):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr("indextrack.config.compose.resolve", tiny.capped)
    monkeypatch.setattr("indextrack.report.files.write_all", lambda *_: None)  # no script reads a report
    monkeypatch.setattr("harness.PROGRAM", [warm_python, tiny.__file__])
    for module, constants in SMALLER.items():
        for name, value in constants.items():
            monkeypatch.setattr(import_module(module), name, value)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:You have specified a mini-batch")  # both of the size
@pytest.mark.parametrize(("script", "part"), [run for run in RUNS if run[0] != "mutations"])
def test_it_prints_its_figures(script, part, data, at_a_tiny_size, monkeypatch, capfd):
    monkeypatch.setattr(sys, "argv", [script, *([str(data), part] if part else ARGUMENTS.get(script, []))])
    import_module(script).main()
    printed = capfd.readouterr().out
    assert re.search(r"(?m)^\|.*\d.*\|$|stocks, [\d.]+ s", printed) and "DIFFERENT" not in printed
    assert all(Path(name).exists() for name in ARGUMENTS.get(script, []))


def test_mutations_are_read_or_refused(warm_python):
    """It limits its own memory, so it needs a process."""
    assert "refused" in shell([warm_python, FOLDER / "mutations.py", "30"])
