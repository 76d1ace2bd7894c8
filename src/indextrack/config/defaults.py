"""The shipped defaults, and filling in from them what an older config lacks."""

import copy
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, cast

import yaml
from omegaconf import Container, OmegaConf

from indextrack.config import anchored
from indextrack.errors import UserError
from indextrack.moved import current_target

Config = dict[str, Any]

_PACKAGE = Path(__file__).parents[1]
_BASE_FILES = {"objective": "return", "costs": "none", "tax": "none", "scenario": "default"}
"""The file of each group that defines all its keys."""
_FREE_FORM = ("risky", "has_dividends")
"""Settings whose keys the user chooses, so that a missing one was left out on purpose."""


def to_plain(config: Container) -> Config:
    """OmegaConf's config as plain values, with its interpolations as they are written."""
    return cast(Config, OmegaConf.to_container(config))


def template() -> Path:
    """The folder that holds the shipped conf/, example/, pipeline/ and dvc.yaml: in the wheel, or a checkout."""
    in_wheel = _PACKAGE / "project"
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parents[1]


def shipped_conf() -> Path:
    return template() / "conf"


@cache
def shipped_file(name: str) -> Config:
    """A file such as method/ppo, as it is written. Callers must not change it."""
    # Much quicker than OmegaConf, with which a test holds it to agree.
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return cast(Config, yaml.load((shipped_conf() / f"{name}.yaml").read_bytes(), loader))


def designs(conf: Path) -> list[Config]:
    """The defaults of steering and of tilting. A file in the user's `conf` lies over the shipped one."""
    found = []
    for name in anchored.DESIGNS:
        path, own = conf / f"{name}.yaml", Config()
        if conf != shipped_conf() and path.is_file():
            own = to_plain(OmegaConf.load(path))
            _refuse_unknown_keys(own, shipped_file(name), path)
        found.append(filled(own, shipped_file(name)))
    return found


def _refuse_unknown_keys(own: Config, shipped: Config, path: Path) -> None:
    for key, value in own.items():
        if key not in shipped:
            raise UserError(f"{path}: {key} is not a setting in that place; those are {', '.join(shipped)}.")
        if isinstance(shipped[key], dict):
            if not isinstance(value, dict):
                raise UserError(f"{path}: {key} must hold settings, such as {next(iter(shipped[key]))}; or remove it.")
            _refuse_unknown_keys(value, shipped[key], path)


def inherited(name: str) -> Config:
    """The keys that a shipped file of a group takes from those in its defaults list."""
    group, keys = name.partition("/")[0], Config()
    for parent in shipped_file(name).get("defaults", []):
        if parent != "_self_":
            keys = filled(with_inherited(f"{group}/{parent}"), keys)
    return keys


def filled(node: Mapping[str, Any], defaults: Mapping[str, Any]) -> Config:
    """`node`, with the keys that it lacks from `defaults`, at every depth."""
    whole = dict(node)
    for key, default in defaults.items():
        if key not in node:
            whole[key] = copy.deepcopy(default)
        elif isinstance(node[key], dict) and isinstance(default, dict) and key not in _FREE_FORM:
            whole[key] = filled(node[key], default) if same_class(node[key], default) else node[key]
    return whole


def same_class(node: Mapping[str, Any], default: Mapping[str, Any]) -> bool:
    """False if both name a `_target_`, and not the same."""
    if "_target_" not in node or "_target_" not in default:
        return True
    return current_target(str(node["_target_"])) == current_target(default["_target_"])


def completed(config: Config) -> Config:
    """A whole config with every setting of today. It may come from an old params.yaml, or files of the user's own."""
    defaults = {key: value for key, value in shipped_file("config").items() if key not in ("defaults", "hydra")}
    defaults |= {group: shipped_file(f"{group}/{name}") for group, name in _BASE_FILES.items()}
    defaults["method"] = {name: with_inherited(f"method/{name}") for name in _shipped_methods()}
    whole = filled(config, defaults)
    if "data" in whole:
        whole["data"] = completed_target(whole["data"])
    if isinstance(whole["method"], dict):
        methods = {name: completed_target(node) for name, node in whole["method"].items()}
        whole["method"] = {name: _with_anchors(node, methods) for name, node in methods.items()}
    return whole


def _with_anchors(node: Any, methods: Config) -> Any:
    """A shipped default such as ${method.adaptive} arrives unresolved."""
    if not isinstance(node, dict):
        return node
    return node | {key: copy.deepcopy(methods[key]) for key in methods if node.get(key) == f"${{method.{key}}}"}


def completed_target(node: Any) -> Any:
    """The settings of a source or a method, with the shipped defaults of its class. Other values stay as they are."""
    if not isinstance(node, dict) or "_target_" not in node:
        return node
    node = {key: completed_target(value) for key, value in node.items()}
    name = _files_by_class().get(current_target(str(node["_target_"])))
    return filled(node, with_inherited(name)) if name else node


def with_inherited(name: str) -> Config:
    """All the keys of a shipped file of a group, with their defaults."""
    own = {key: value for key, value in shipped_file(name).items() if key != "defaults"}
    if name in anchored.FILES:
        own = anchored.with_defaults(own, name, designs(shipped_conf()))
    return filled(own, inherited(name))


def _shipped_methods() -> list[str]:
    entries = [entry for entry in shipped_file("config")["defaults"] if isinstance(entry, dict)]
    return [name for entry in entries for group, name in entry.items() if group.startswith("method@")]


@cache
def _files_by_class() -> dict[str, str]:
    names = [f"{group}/{path.stem}" for group in ("data", "method") for path in shipped_conf().glob(f"{group}/*.yaml")]
    return {shipped_file(name)["_target_"]: name for name in names if "_target_" in shipped_file(name)}
