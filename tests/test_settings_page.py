"""docs/reference/settings.md says what conf/ says, and conf/ explains every key."""

import re
import runpy
import shutil
from pathlib import Path

import pytest
import yaml

from indextrack.config.compose import compose, flatten

from cases import ROOT

GENERATOR = runpy.run_path(str(ROOT / "docs/make_settings.py"))
page, unexplained = GENERATOR["page"], GENERATOR["unexplained"]


@pytest.fixture
def conf():
    return Path(shutil.copytree(ROOT / "conf", "conf"))


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def test_the_page_is_up_to_date():
    is_current = GENERATOR["PAGE"].read_text("utf-8") == page()
    assert is_current, "conf/ has changed; run `make docs`"


def test_every_key_and_file_has_a_comment():
    assert unexplained() == []


@pytest.mark.parametrize(
    ("name", "text", "key"),
    [
        ("config", "new: 1\n", "new"),
        ("config", "new:  # a section's comment does not explain its keys\n  inner: 1\n", "new.inner"),
        ("costs/ib", "new: {inner: 1}\n", "new.inner"),
        ("method/mm", "half_life: 1\n", "half_life"),  # which other methods explain
        ("method/ppo", "new: null\n", "new"),
    ],
)
def test_a_key_without_a_comment_is_found(conf, name, text, key):
    append(conf / f"{name}.yaml", text)
    assert unexplained(conf) == [f"{name}.yaml: {key}"]


def test_a_preset_without_a_description_is_found(conf):
    (conf / "preset/new.yaml").write_text("# @package _global_\nseeds: 2\n")
    assert unexplained(conf) == ["preset/new.yaml"]


def test_a_comment_may_go_on_below_and_a_value_may_hold_its_sign(conf):
    append(conf / "method/mm.yaml", 'new: "a # b"  # this | that\n              # and more\n')
    assert '| `method.mm.new` | `"a # b"` | this \\| that and more |\n' in page(conf)


def test_the_page_has_the_defaults_that_hydra_composes():
    """Later mentions win, as a choice does over the file that it builds on."""
    in_force = ("data/source.yaml", "data/tables.yaml", "data=bundled", "objective=return", "costs=none", "costs=ib")
    in_force += ("tax=none", "scenario=default")
    shown = {}
    for section in page().split("\n### ")[1:]:
        title = section.partition("\n")[0]
        if not title.startswith("`") or title.strip("`") in in_force or title.startswith("`method."):
            for key, value in re.findall(r"^(?:\| `)?([\w.]+)(?:` \| `|: )([^`\n]+)", section, re.MULTILINE):
                shown[key] = yaml.safe_load(value)

    inherited = r"method\.(direct\.|ppo\.(?!training|blend)|\w+\.adaptive\.)|.*\._target_$"
    defaults = {key: value for key, value in flatten(compose()).items() if not re.match(inherited, key)}
    assert len(defaults) > 300
    assert {key: shown.get(key, "absent") for key in defaults} == defaults
