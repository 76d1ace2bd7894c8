"""The keys of `ppo` and `direct` make one of two classes, each with its own defaults."""

import shutil
from dataclasses import fields
from pathlib import Path

import pytest
from dvc.utils.hydra import compose_and_dump

from indextrack import UserError
from indextrack.config.compose import compose, flatten, read_yaml, unresolved
from indextrack.config.study import Study
from indextrack.methods.agent.method import PPOAgent
from indextrack.methods.anchored.steering.method import Steering
from indextrack.methods.anchored.tilting.method import Tilting
from indextrack.study import sweep
from indextrack.study.dvc.project import write_params

from cases import RELEASES, ROOT, STEERING, study, write


@pytest.mark.parametrize("name", ["ppo", "direct"])
def test_the_anchor_chooses_a_class_that_has_none_of_the_others_settings(name):
    steers, tilts = (study(f"method.{name}.anchor={anchor}").method(name) for anchor in ("adaptive", "equal"))
    assert isinstance(steers, Steering) and isinstance(tilts, Tilting)
    assert (steers.validation_days, tilts.validation_days) == (756, 504)
    assert not {"stride", "tilt", "rolling"} & {field.name for field in fields(steers)}
    assert not {"steering", "adaptive"} & {field.name for field in fields(tilts)}


@pytest.mark.parametrize("setting", ["margin=0.005", "rounds.adaptive=2", "steering.stocks=9", "patience=2"])
def test_a_setting_that_only_the_anchored_learners_read_selects_one_and_says_so(setting, capsys):
    """The first is at its default."""
    chosen = Study(compose([f"method.ppo.{setting}"]))
    chosen.check()
    notice = capsys.readouterr().err.splitlines()[0]
    assert isinstance(chosen.method("ppo"), Steering)
    assert f"method.ppo.{setting.partition('=')[0]}," in notice and "method.ppo.anchor=adaptive" in notice


def test_the_settings_that_the_agent_reads_leave_it_the_agent(capsys):
    others = "method.rolling.half_life=50", "method.adaptive.passes=1", "method.direct.rounds=1"
    chosen = Study(compose(["preset=account", "methods=[ppo]", "method.ppo.every=5", *others]))
    chosen.check()
    agent = chosen.method("ppo")
    assert (type(agent), agent.blend, agent.every, agent.adaptive.passes) == (PPOAgent, 0.5, 5, 1)
    assert Study(compose()).method("ppo").blend == 0 and not capsys.readouterr().err


def test_a_sweep_through_a_default_compares_one_learner():
    assert [job.config["method"]["ppo"]["anchor"] for job in sweep.expand(["method.ppo.hidden=16,8"])] == [
        "adaptive"
    ] * 2


@pytest.mark.parametrize(("release", "kind"), [("1aefc38", Tilting), ("99814b9", Steering)])
def test_a_released_project_keeps_its_learner(release, kind):
    shutil.copytree(RELEASES[release] / "project/conf", "conf")
    assert isinstance(Study(compose()).method("ppo"), kind)
    assert isinstance(Study(compose(["method.ppo.anchor=null"])).method("ppo"), PPOAgent)


def test_a_changed_setting_that_is_not_read_is_named(capsys):
    changes = "method.ppo.stride=5", "method.direct.anchor=equal", "method.direct.steering.aged=false"
    study("methods=[ppo,direct]", STEERING, "method.ppo.blend=0.5", "method.direct.patience=2", *changes).check()
    assert capsys.readouterr().err.splitlines() == [
        "Warning: method.ppo.stride has no effect from the anchor adaptive.",
        "Warning: method.ppo.blend has no effect from the anchor adaptive.",
        "Warning: method.direct.steering has no effect from the anchor equal.",
    ]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("method.ppo.anchor=mm", "method.ppo.anchor=mm is not allowed: it should be 'adaptive', 'rolling' or 'equal'"),
        ("method.ppo.updates.envs=0", "method.ppo.updates.envs=0 is not allowed"),
        ("+method.ppo.roundz=3", "method.ppo.roundz is not a setting"),
        ("method.ppo.roundz.adaptive=3", "method.ppo.roundz.adaptive is not a setting"),
        ("method.pop.rounds.adaptive=3", "method.pop.rounds.adaptive is not a setting"),
        ("method.ppo.every=null", "method.ppo.every=None is not allowed"),
    ],
)
def test_a_mistake_is_named_by_its_key(override, message):
    with pytest.raises(UserError, match=message):
        Study(compose([override])).check()


def test_a_project_may_edit_a_designs_file():
    write("conf/config.yaml", "methods: [ppo]\n")
    write("conf/method/anchored/tilting.yaml", "margin: 1e-2\nppo: {updates: {envs: 32}}\n")
    tilts = Study(compose(["method.ppo.anchor=rolling"])).method("ppo")
    assert (tilts.margin, tilts.updates.envs, tilts.updates.steps) == (0.01, 32, 3)
    assert Study(compose([STEERING])).method("ppo").margin == 0.005
    assert isinstance(Study(compose()).method("ppo"), PPOAgent)


@pytest.mark.parametrize(
    ("text", "message"),
    [("margn: 0.01", "margn is not a setting"), ("rounds: 2", "rounds is not a setting"), ("ppo: 2", "ppo must hold")],
)
def test_a_mistake_in_a_designs_file_is_named(text, message):
    write("conf/config.yaml", "methods: [ppo]\n")
    write("conf/method/anchored/tilting.yaml", text)
    with pytest.raises(UserError, match=f"tilting.yaml: {message}"):
        compose()


def test_the_anchor_may_be_an_interpolation():
    config = compose(["method.ppo.anchor=equal", "method.direct.anchor=${method.ppo.anchor}"])
    assert config["method"]["direct"]["rounds"] == 8


def learners_before_the_anchor_chooses():
    found = flatten({name: unresolved([])["method"][name] for name in ("ppo", "direct")})
    return {key: value for key, value in found.items() if not key.endswith(("_target_", ".anchor"))}


@pytest.mark.parametrize("deleted", [None, "learner", "ppo", "direct"])
def test_overrides_and_interpolations_meet_the_released_keys_and_values(deleted):
    """Whatever a user could say of the release's settings then means the same, also where a project lacks a file."""
    shipped = learners_before_the_anchor_chooses()
    shutil.copytree(RELEASES["99814b9"] / "project/conf", "conf")
    if deleted:
        Path(f"conf/method/{deleted}.yaml").unlink()
    edited = {} if deleted == "ppo" else {"ppo.rounds.adaptive": 3, "ppo.rounds.others": 5}  # by the fixture's user
    assert learners_before_the_anchor_chooses() == shipped | edited


def test_dvc_sets_one_anchors_value_in_a_new_project():
    for name in ("conf", "pipeline"):
        shutil.copytree(ROOT / name, name)
    overrides = ["method.ppo.rounds.adaptive=2", "method.direct.estimators.0.half_life=30"]
    compose_and_dump("params.yaml", str(Path("conf").absolute()), None, "config", "plugins", overrides)
    found = read_yaml(Path("params.yaml"))["method"]
    assert (found["ppo"]["rounds"], found["direct"]["estimators"][0]["half_life"]) == (2, 30)


def test_an_experiment_changes_no_line_of_params_yaml_but_its_own():
    for name in ("conf", "pipeline"):
        shutil.copytree(ROOT / name, name)
    write("conf/costs/ib.yaml", "defaults: [_self_]\nper_share: 0.02\n")  # whose other keys DVC does not get
    write_params()
    committed = Path("params.yaml").read_text().splitlines()[1:]
    compose_and_dump("params.yaml", str(Path("conf").absolute()), None, "config", "plugins", ["seeds=2"])
    tried = Path("params.yaml").read_text().splitlines()
    assert [new for old, new in zip(committed, tried, strict=True) if new != old] == ["seeds: 2"]


def test_a_learner_inside_a_users_method_has_its_defaults():
    config = compose(["+method.own._target_=mine.Own", "+method@method.own.inner=ppo"])
    assert config["method"]["own"]["inner"]["updates"] == config["method"]["ppo"]["updates"]
