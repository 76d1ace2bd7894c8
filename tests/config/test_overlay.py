"""A user's conf/ lies over the shipped defaults."""

import shutil
from pathlib import Path

import hydra
import pytest
import yaml
from dvc.utils.hydra import compose_and_dump
from omegaconf import OmegaConf

from indextrack import UserError
from indextrack.config import stored
from indextrack.config.anchored import by_anchor
from indextrack.config.compose import compose, conf_dir, flatten, read_yaml
from indextrack.config.defaults import shipped_file
from indextrack.config.study import Study

from cases import RELEASED, ROOT, SMALL, cli, write


def remove_lines(path, *starts):
    lines = Path(path).read_text().splitlines(keepends=True)
    kept = [line for line in lines if not line.strip().startswith(starts)]
    assert len(kept) == len(lines) - len(starts)
    Path(path).write_text("".join(kept))


@pytest.fixture
def shipped():
    return compose()


@pytest.fixture
def older_project(shipped):
    """A conf/ from before some keys, a method, a choice of a group and a preset existed."""
    for name in ("conf", "pipeline"):
        shutil.copytree(ROOT / name, name)
    remove_lines("conf/config.yaml", "cash_rate:", "- method@method.smc", "- tax:", "- preset:")
    remove_lines("conf/method/rolling.yaml", "band:")
    remove_lines("conf/method/ppo.yaml", "tilt_noise:", "epochs:")
    remove_lines("conf/costs/none.yaml", "per_asset:")
    remove_lines("conf/data/source.yaml", "benchmark:")
    for name in ("method/smc", "costs/proportional", "preset/smc_table1"):
        Path(f"conf/{name}.yaml").unlink()
    shutil.rmtree("conf/tax")


NEWER = ["fund.cash_rate=0.01", "method.rolling.band=0.1", "method.ppo.updates.epochs=3", "method.smc.moves=1"]
NEWER += ["costs.per_asset=1", "data.benchmark=b.csv", "tax=italy", "preset=smc_table1"]
NEWER += ["method.ppo.anchor=adaptive", "method.direct.anchor=adaptive"]


def test_what_it_lacks_comes_from_the_package(older_project, shipped):
    assert compose() == shipped


def test_what_it_lacks_can_be_overridden_also_through_dvc(older_project):
    found = compose(NEWER)
    compose_and_dump("params.yaml", str(Path("conf").absolute()), None, "config", "plugins", NEWER)
    assert by_anchor(yaml.safe_load(Path("params.yaml").read_text())) == found
    shutil.rmtree("conf")
    assert found == compose(NEWER)


def test_what_it_lacks_can_be_swept(older_project):
    cli("run", "-m", *SMALL, "methods=[equal]", "windows.last=2003", "costs=proportional", "fund.cash_rate=0,0.01")
    assert Path("results/comparison.csv").read_text().count("equal") == 2


def test_a_few_lines_are_a_conf(shipped):
    write("conf/config.yaml", "methods: [mm]\ncosts: {per_share: 0.01}\n")
    write("conf/method/ppo.yaml", "rounds: 3\n")
    changed = {key: value for key, value in flatten(compose()).items() if value != flatten(shipped).get(key)}
    of_ppo = {"method.ppo.rounds": 3, "method.ppo.anchor": "adaptive", "method.ppo.anchored_by": "rounds"}
    assert changed == {"methods": ["mm"], "costs.per_share": 0.01} | of_ppo
    assert compose(["preset=peng"])["methods"] == ["mm", "ppo_paper"]


def test_what_the_user_chose_stays():
    shutil.copytree(RELEASED / "project" / "conf", "conf")
    remove_lines("conf/costs/ib.yaml", "minimum:")  # so it is that of costs/none
    scenario = Path("conf/scenario/default.yaml")
    scenario.write_text(scenario.read_text().replace("Market", "Stocks"))
    write("conf/method/mm.yaml", "_target_: mine.Method\n")
    config = compose()
    assert config["costs"]["minimum"] == 0
    assert list(config["scenario"]["model"]["risky"]) == ["Stocks"]
    assert config["method"]["mm"] == {"_target_": "mine.Method"}
    assert config["method"]["rolling"]["half_life"] == config["method"]["ppo"]["rolling"]["half_life"] == 100


def test_files_under_names_of_the_users_own_are_completed(shipped):
    shutil.copytree(RELEASED / "project" / "conf", "conf")
    write("conf/costs/broker.yaml", "per_share: 0.02\n")
    write("conf/method/slow.yaml", "_target_: indextrack.methods.rolling.Rolling\nevery: 63\n")
    study = Study(compose(["costs=broker", "+method@method.slow=slow"]))
    assert (study.mandate.costs.per_share, study.mandate.costs.minimum) == (0.02, 0)
    assert (study.method("slow").every, study.method("slow").half_life) == (63, 189)
    with pytest.raises(UserError, match=r"as \+costs.minimum="):
        compose(["costs=broker", "costs.minimum=1"])


def test_an_older_params_yaml_is_completed(shipped):
    params = yaml.safe_load((ROOT / "params.yaml").read_text())
    del params["fund"]["cash_rate"], params["method"]["direct"], params["method"]["ppo"]["rolling"]["band"]
    del params["data"]["download"]["pause"]
    write("params.yaml", yaml.safe_dump(params))
    assert read_yaml(Path("params.yaml")) == shipped


def test_the_users_own_ways_of_splitting_a_conf_hold():
    shutil.copytree(RELEASED / "project" / "conf", "conf")
    Path("conf/config.yaml").rename("conf/base.yaml")
    Path("conf/costs/ib.yaml").unlink()
    write("elsewhere/costs/ib.yaml", "defaults: [none, _self_]\nper_share: 9.0\n")
    write("conf/limits/few.yaml", "max_assets: 5\n")
    write("conf/tax/italy.yaml", "# @package _global_\ntax: {rate: 0.2}\n")
    search = f"hydra: {{searchpath: ['file://{Path('elsewhere').absolute()}']}}"
    write("conf/config.yaml", f"defaults: [base, {{limits: few}}, _self_]\nseed: 3\n{search}\n")
    study = Study(compose(["tax=italy"]))
    assert (study.settings.seed, study.windows.first, study.mandate.limits.max_assets) == (3, 2021, 5)
    assert (study.mandate.costs.per_share, study.mandate.tax.rate) == (9, 0.2)


def test_another_programs_conf_is_left_alone(shipped):
    write("conf/config.yaml", "model: big\nmethods: [sgd]\n")
    assert compose() == shipped
    write("conf/method/sgd.yaml", "rate: 0.1\n")
    with hydra.initialize_config_dir(str(Path("conf").absolute()), version_base="1.3"):
        assert hydra.compose("config") == {"model": "big", "methods": ["sgd"]}


@pytest.mark.parametrize(
    ("main", "foreign"),
    [("model: big", "model"), ("defaults: [{method: ppo}]\nseed: 3", "method"), ("defaults: [{net: big}]", "net")],
)
def test_a_folder_of_methods_does_not_make_a_conf_ours(main, foreign, capsys):
    write("conf/config.yaml", main)
    write("conf/method/ppo.yaml", "rate: 0.1\n")
    assert conf_dir() == conf_dir() == ROOT / "conf"
    assert capsys.readouterr().err.count(f"its config.yaml has `{foreign}`") == 1
    for ours in (
        "{costs: none}, {method@method.own: ppo}",
        "{method@method.own: ppo}, {net: big}",
        "{override /tax: italy}",
    ):
        write("conf/config.yaml", f"defaults: [{ours}]\nseed: 3")
        assert conf_dir() == Path("conf").absolute()


def test_a_slip_of_the_pen_does_not_make_a_project_anothers():
    shutil.copytree(ROOT / "conf", "conf")
    write("conf/config.yaml", "methds: [mm]\n")
    with pytest.raises(UserError, match="methds is not a setting"):
        Study(compose())


def test_a_stored_policy_gets_the_old_behaviour_of_a_newer_setting(shipped, monkeypatch):
    settings = shipped["method"]["ppo"]
    del settings["rolling"]["band"], settings["rolling"]["turnover_penalty"]
    monkeypatch.setitem(stored.AS_BEFORE, settings["rolling"]["_target_"], {"band": 0.5, "every": 1})
    found = stored.as_when_stored(settings)["rolling"]
    assert (found["band"], found["turnover_penalty"], found["every"]) == (0.5, 0, 21)


def test_the_quick_reader_of_shipped_files_agrees_with_omegaconf():
    for path in (ROOT / "conf").rglob("*.yaml"):
        name = path.relative_to(ROOT / "conf").with_suffix("").as_posix()
        assert shipped_file(name) == OmegaConf.to_container(OmegaConf.load(path)), name
