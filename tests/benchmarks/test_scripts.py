"""Every script in benchmarks/ runs to its end on tiny made-up data. Their figures mean nothing at this size."""

import re
import sys
from importlib import import_module
from pathlib import Path

import pytest

import tiny
from cases import ROOT, shell
from manual import PAGES

FOLDER = ROOT / "benchmarks"
SMALLER = {
    "adaptive": {"KICKS": 1},
    "agent": {
        **{"SEEDS": 1, "JOBS": 1, "TEST_CASES": ("djia", "fund"), "HARD_CASES": ["gaps"]},
        **{"EARLY_CASES": ["djia"], "EARLY_YEARS": [1999], "CHANGES": ["episodes.made_up=0.25"]},
        **{"SMALL_CASES": ["djia"], "ALGORITHMS": ["a2c"]},
    },
    "defaults": {"FEW_NAMES": [("djia", 4), ("sp500", 4)]},
    "harvesting": {
        **{"JOBS": 1, "STOCKS": 8, "URGENCIES": [1], "LATER_TAXES": [0.5], "THRESHOLDS": [0.05], "STARTS": (2016,)},
        "EARLY": {"made up": (2004, 2004)},
    },
    "kills": {"KILLS": 1, "STUDY": ("run", "methods=[equal]")},
    "learning": {"USUAL_CASES": ["account"], "EARLY_CASES": ["djia"], "EARLY_YEARS": [1999]},
    "loading": {"STOCKS": 4, "DAYS": 70, "TURNS": 1},
    "lot_trade": {
        **{"STOCKS": 8, "MANY_STOCKS": 8, "MANY_LOTS": 2, "MANY_FACTORS": 2, "SEEDS": 1, "TURNS": 1},
        "DECISIONS": [("fifo", "none", "ib, with impact")],
    },
    "orders": {"YEARS": [2019], "MONTHS": [3], "NAMES": 4, "COVERS": [0.8], "COVER_YEARS": [2020]},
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
PICTURES = {("solvable", None): "band.png", ("studies", "bundled"): "learning-curve.png"}
TOO_LARGE = {("speed", "repro")}  # it times a whole `dvc repro` of two commits, from the git history


def places_in_the_manual():
    return [place for page in PAGES for place in re.findall(r"(?m)^<!-- (\w+\.py .*) -->$", page.read_text("utf-8"))]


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
    """With --write, it also fills each of its places in a copy of the manual."""
    places = [place for place in places_in_the_manual() if place.split()[0] == f"{script}.py"]
    places = [place for place in places if part in (None, place.split()[1])]
    Path("page.md").write_text("".join(f"<!-- {place} -->\n<!-- end -->\n" for place in places))
    monkeypatch.setattr("tables.pages", lambda: [Path("page.md")])
    monkeypatch.setattr("tables.IMAGES", Path())
    arguments = [str(data), part] if part else []
    monkeypatch.setattr(sys, "argv", [script, *arguments, *["--write"] * bool(places)])
    import_module(script).main()
    printed = capfd.readouterr().out
    assert re.search(r"(?m)^\|.*\d.*\|$|stocks, [\d.]+ s", printed) and "DIFFERENT" not in printed
    assert Path("page.md").read_text("utf-8").count("Measured by") == len(places)
    assert (script, part) not in PICTURES or Path(PICTURES[script, part]).exists()


def test_each_place_in_the_manual_holds_the_table_of_a_part():
    for page in PAGES:
        text = page.read_text("utf-8")
        found = re.findall(r"(?ms)^<!-- (\w+)\.py (\w+)[\w ]* -->\n(.*?)^<!-- end -->$", text)
        assert len(found) == text.count("<!-- end -->"), page.name
        for script, part, table in found:
            assert f"\ndef {part}(options)" in (FOLDER / f"{script}.py").read_text("utf-8")
            assert table.startswith("| ") and f"`benchmarks/{script}.py {part}`" in table


def test_write_changes_only_its_own_place(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    tables, other = import_module("tables"), "<!-- a.py one more -->\nkept\n<!-- end -->\n"
    Path("page.md").write_text(f"Before.\n<!-- a.py one -->\nold\n<!-- end -->\n{other}After.\n")
    monkeypatch.setattr(tables, "pages", lambda: [Path("page.md")])
    tables.write("a.py one", tables.block("a.py one", [{"name": "`x`", "kind": "slow", "score": 1}, {"name": "y"}]))
    table = "| name | kind | score |\n| :-- | :-- | --: |\n| `x` | slow | 1 |\n| y |  |  |\n"
    written = f"<!-- a.py one -->\n{table}\n<sub>Measured by `benchmarks/a.py one`.</sub>\n<!-- end -->\n"
    assert Path("page.md").read_text() == f"Before.\n{written}{other}After.\n"


def test_write_refuses_other_options(data, at_a_tiny_size, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["agent", str(data), "hard", "--case", "gaps", "--write"])
    with pytest.raises(SystemExit):
        import_module("agent").main()
    assert "no other option with --write" in capsys.readouterr().err


def test_mutations_are_read_or_refused(warm_python):
    """It limits its own memory, so it needs a process."""
    assert "refused" in shell([warm_python, FOLDER / "mutations.py", "30"])
