import json
import os
import re
import sys
import zipfile
from dataclasses import fields
from pathlib import Path

import pytest
import yaml

from indextrack.cli.pipeline import run_stage
from indextrack.config.compose import PARAMS, compose, read_yaml, to_yaml
from indextrack.config.study import Study
from indextrack.data.reading.options import Reading
from indextrack.study import stages
from indextrack.study.dvc import project
from indextrack.study.storage import provenance

from cases import ROOT, SMALL, TROUBLE, cli, command, refusal, shell, stored_market, synthetic, write


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def test_params_yaml_says_what_conf_says():
    assert read_yaml(ROOT / "params.yaml") == compose()


def test_every_stage_depends_on_files_that_exist():
    for stage in yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].values():
        assert all((ROOT / path).exists() for path in stage.get("deps", []) if "$" not in path)


def test_the_fingerprint_covers_all_the_code_that_the_fund_and_the_methods_import():
    package = ROOT / "src/indextrack"
    covered = {path for pattern in provenance._COMPUTING for path in package.glob(pattern)}
    sources = "".join(
        path.read_text("utf-8") for name in ("fund", "methods") for path in (package / name).rglob("*.py")
    )
    folders = {name for name in re.findall(r"from indextrack\.(\w+)", sources) if (package / name).is_dir()}
    assert "tax" in folders and {path for name in folders for path in (package / name).rglob("*.py")} <= covered


def changed_stamps(study, change):
    before = project._stamps(study)
    change()
    return {name for name, stamp in project._stamps(study).items() if stamp != before[name]}


def test_stamps_see_the_contents_and_names_of_files_in_subfolders():
    for folder in ("prices/a", "prices/b"):
        Path(folder).mkdir(parents=True)
    file = Path("prices/a/X.csv")
    file.write_text("1")
    study = Study(compose(["data=files", "data.prices=prices", "data.index=index.csv"]))
    assert changed_stamps(study, lambda: file.write_text("2")) == {"data"}
    assert changed_stamps(study, lambda: file.rename("prices/a/Y.csv")) == {"data"}
    assert changed_stamps(study, lambda: Path("prices/a/Y.csv").rename("prices/b/Y.csv")) == {"data"}
    assert changed_stamps(study, Path("prices/.DS_Store").touch) == set()


def test_stamps_see_files_that_the_fund_or_a_users_method_names():
    study = Study(compose([*TROUBLE, "+method.trouble.views=[{file:views.csv}]", "fund.flows=flows.csv"]))
    assert changed_stamps(study, Path("flows.csv").touch) == {"method-equal", "method-trouble"}
    assert changed_stamps(study, Path("views.csv").touch) == {"method-trouble"}


def test_stamps_take_no_other_setting_for_a_path():
    study = Study(compose(["methods=[equal,adaptive]", "data.encoding=cp1250"]))
    names = "equal", "auto", "cp1250", "match", "bundled", "downloads"
    assert changed_stamps(study, lambda: [write(f"{name}/a.csv", "1") for name in names]) == set()


def test_the_methods_stamps_see_every_option_by_which_the_flows_are_read():
    config = compose(["methods=[equal]", "fund.flows=flows.csv"])

    def stamp(**options):
        return project._stamps(Study(config | {"data": config["data"] | options}))["method-equal"]

    values = {"day_first": True, "decimal": "comma", "table": 2, "values": "percent", "header_row": 2, "shift_days": 1}
    for option in {field.name for field in fields(Reading)} - {"role"}:
        value = values.get(option, "text")
        assert stamp(**{option: {"flows": value}}) != stamp() == stamp(**{option: {"index": value}})


def test_a_source_that_only_loads_has_its_file_stamped():
    config, stamps = (
        compose(["methods=[equal]"]) | {"data": {"_target_": "types.SimpleNamespace", "file": "own.csv"}},
        set(),
    )
    write("params.yaml", to_yaml(config))
    for text in "ab":
        write("own.csv", text)
        stamps.add(project._stamps(project.load_study(read_yaml(PARAMS), may_refresh=True))["data"])
    assert len(stamps) == 2


def test_the_fingerprint_is_that_of_a_clone_with_another_build_of_torch_or_other_line_ends(monkeypatch):
    def fingerprint(torch, line_end):
        write("package/a.py", f"a = 1{line_end}")
        monkeypatch.setattr(provenance.metadata, "version", lambda name: torch if name == "torch" else "1")
        return provenance.computing_code.__wrapped__()

    monkeypatch.setattr(provenance, "_PACKAGE", Path("package"))
    assert fingerprint("2.13.0+cpu", "\r\n") == fingerprint("2.13.0", "\n") != fingerprint("2.12.0", "\n")


def test_the_scenarios_stamp_sees_how_its_file_is_read():
    def stamp(*overrides):
        return project._stamps(Study(compose(["scenario.returns=returns.csv", *overrides])))["scenario"]

    assert stamp("data.values={returns:percent}") != stamp() == stamp("data.values={prices:percent}")


@pytest.mark.parametrize("stage", ["train", "evaluate"])
def test_a_stage_refuses_a_name_that_is_no_method(stage, capsys):
    write("params.yaml", to_yaml(compose()))
    with pytest.raises(SystemExit):
        run_stage(stage, "nosuch")
    assert "nosuch is not a method; choose from" in capsys.readouterr().err


@pytest.mark.parametrize("stage", ["check", "aggregate"])
def test_a_stage_refuses_params_that_are_a_list(stage, capsys):
    write("params.yaml", "[1, 2]")
    with pytest.raises(SystemExit):
        run_stage(stage)
    assert "params.yaml holds a list" in capsys.readouterr().err


def test_init_changes_no_existing_project(capsys):
    cli("init", "mine")
    Path("mine/conf/config.yaml").write_text("mine")
    assert "nothing was changed" in refusal(capsys, "init", "mine")
    assert Path("mine/conf/config.yaml").read_text() == "mine"


def test_the_wheel_holds_all_that_init_and_the_report_need(tmp_path, monkeypatch):
    shell([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("installed")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "installed"))
    assert "installed" in shell([sys.executable, "-c", "import indextrack; print(indextrack.__file__)"])
    shell(command("init", "mine"))
    assert read_yaml(Path("mine/params.yaml")) == compose()
    assert sorted(os.listdir("mine/pipeline")) == sorted(path.name for path in ROOT.glob("pipeline/*.py"))
    assert Path("installed/hydra_plugins/indextrack_conf.py").exists()
    assert Path("installed/indextrack/report/formats/page.html").exists()


def test_fewer_years_reach_the_later_stages():
    cli("init", ".")
    listings = []
    for first in (2003, 2004):
        Path("params.yaml").write_text(to_yaml(compose([*SMALL, "methods=[equal]", f"windows.first={first}"])))
        for stage in ("download", "train", "evaluate"):
            run_stage(stage, "equal")
        listings.append([Path(f"results/{kind}/equal/tasks.npz").read_bytes() for kind in ("policies", "backtests")])
    assert all(earlier != later for earlier, later in zip(*listings, strict=True))


def test_other_warnings_about_the_same_numbers_reach_the_report():
    listings = []
    for more in ("", "1990-01-02,5\n"):  # a day before the data
        write("flows.csv", f"date,amount\n{more}2004-03-15,1e6\n")
        write(
            "params.yaml", to_yaml(compose([*SMALL, "methods=[equal]", "windows.first=2004", "fund.flows=flows.csv"]))
        )
        for stage in ("download", "evaluate"):
            run_stage(stage, "equal")
        listings.append(Path("results/backtests/equal/tasks.npz").read_bytes())
    assert listings[0] != listings[1]


def test_a_temporary_experiment_finds_the_data_that_is_not_in_git(tmp_path, monkeypatch):
    root, copy = tmp_path / "project", tmp_path / "project/.dvc/tmp/exps/one"
    prices, index = synthetic().to_frames()
    for asset in prices:
        write(root / f"prices/{asset}.csv", prices[[asset]].set_axis(["close"], axis=1).to_csv())
    index.to_csv("index.csv")
    write(root / "flows.csv", "changed since the experiment was queued")
    write(copy / "flows.csv", "date,amount\n2004-03-15,1e6\n")
    write(copy / "prices/.gitignore", "*.csv")
    write(root / "views.csv", "1")
    files = "data=files", "data.prices=prices", "data.index=../index.csv", "fund.flows=flows.csv"
    write(copy / "params.yaml", to_yaml(compose([*files, *SMALL[4:], *TROUBLE, "+method.trouble.when=views.csv"])))
    (copy / ".dvc").mkdir()
    monkeypatch.chdir(copy)
    monkeypatch.setenv("DVC_ROOT", str(root))
    monkeypatch.setenv("DVC_EXP_BASELINE_REV", "0" * 40)
    for stage in ("check", "download"):
        run_stage(stage)
    assert stored_market(Path("results")).assets == tuple(prices)
    assert Path("views.csv").exists() and not (copy.parent / "index.csv").exists()
    assert project.load_study(read_yaml(PARAMS), may_refresh=False).source.download.cache == str(root / "downloads")


def test_an_applied_experiment_is_not_discarded_unawares(capsys):
    write("params.yaml", to_yaml(compose(["seeds=2"])))  # without a header, as DVC writes it
    with pytest.raises(SystemExit, match="2"):
        run_stage("check")
    assert "seeds: 2 in params.yaml, 1 in conf/\nIt holds an experiment's settings" in capsys.readouterr().err


def test_dvc_gives_the_results_of_run_and_sees_only_what_changed(with_dvc, monkeypatch, capsys):
    cli("init", "my project")
    monkeypatch.chdir("my project")
    changes = {"mm, rolling, adaptive, ppo]": "mm]", "first: null": "first: 2021", "enabled: true": "enabled: false"}
    for old, new in (changes | {"steps: 1000": "steps: 100", "workers: null": "workers: 1"}).items():
        edit("conf/config.yaml", old, new)
    edit("conf/scenario/default.yaml", "paths: 200000", "paths: 1000")
    with pytest.raises(SystemExit, match="2"):
        run_stage("check")
    said = capsys.readouterr().err
    assert "windows.first: None in params.yaml, 2021 in conf/" in said and "Run `indextrack params`" in said

    cli("params")
    Path("env/site-packages").mkdir(parents=True)
    Path("env/site-packages/dvc.yaml").write_bytes((ROOT / "dvc.yaml").read_bytes())  # as the wheel ships it
    shell(["dvc", "repro"])
    assert Path("results/outperformance.csv").exists()
    stages.run(Study(compose(["out=without_dvc"])))
    assert Path("results/results.csv").read_bytes() == Path("without_dvc/results.csv").read_bytes()
    edit("conf/method/mm.yaml", "lookback: 252", "lookback: 126")
    cli("params")
    run_stage("check")
    assert set(json.loads(shell(["dvc", "status", "--json"]))) == {"check", "train@mm", "evaluate@mm"}
