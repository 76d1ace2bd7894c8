"""The keys of `ppo` and `direct` make one of two classes, each with its own defaults."""

from dataclasses import fields

import pytest

from indextrack import UserError
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.methods.anchored.steering.method import Steering
from indextrack.methods.anchored.tilting.method import Tilting

from cases import study, write


@pytest.mark.parametrize("name", ["ppo", "direct"])
def test_the_anchor_chooses_a_class_that_has_none_of_the_others_settings(name):
    steers, tilts = (study(f"method.{name}.anchor={anchor}").method(name) for anchor in ("adaptive", "equal"))
    assert isinstance(steers, Steering) and isinstance(tilts, Tilting)
    assert (steers.validation_days, tilts.validation_days) == (756, 504)
    assert not {"stride", "tilt", "rolling"} & {field.name for field in fields(steers)}
    assert not {"steering", "adaptive"} & {field.name for field in fields(tilts)}


def test_a_changed_setting_that_is_not_read_is_named(capsys):
    changes = "method.ppo.stride=5", "method.direct.anchor=equal", "method.direct.steering.aged=false"
    study("methods=[ppo,direct]", "method.direct.patience=2", *changes).check()
    assert capsys.readouterr().err.splitlines() == [
        "Warning: method.ppo.stride has no effect from the anchor adaptive.",
        "Warning: method.direct.steering has no effect from the anchor equal.",
    ]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("method.ppo.anchor=mm", "method.ppo.anchor=mm is not allowed: it should be 'adaptive', 'rolling' or 'equal'"),
        ("method.ppo.updates.envs=0", "method.ppo.updates.envs=0 is not allowed"),
        ("+method.ppo.roundz=3", "method.ppo.roundz is not a setting"),
        ("method.ppo.roundz.adaptive=3", "method.ppo.roundz is not a setting"),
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
    write("conf/method/anchored/tilting.yaml", "margn: 0.01\n")
    with pytest.raises(UserError, match=r"method\.ppo\.margn is not a setting"):
        Study(compose(["method.ppo.anchor=rolling"])).check()


def test_the_anchor_may_be_an_interpolation():
    config = compose(["method.ppo.anchor=equal", "method.direct.anchor=${method.ppo.anchor}"])
    assert config["method"]["direct"]["rounds"] == 8
