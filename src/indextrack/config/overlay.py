"""A user's conf/ lies over the shipped one: Hydra takes the files, groups and keys that it lacks from the package."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.config_source import ConfigResult
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from indextrack.config import anchored
from indextrack.config.defaults import (
    Config,
    designs,
    filled,
    inherited,
    same_class,
    shipped_conf,
    shipped_file,
    to_plain,
)
from indextrack.messages import warn

_TELLING_KEYS = {"methods", "windows", "fund", "limits"}
_SHIPPED_KEYS = "_shipped_"  # a config that holds the keys of the shipped config.yaml, to be listed first
_ours = ContextVar("composing for indextrack", default=False)


def is_project_conf(folder: Path) -> bool:
    """Whether indextrack, run beside this folder, should take it for its own."""
    if not (folder / "config.yaml").is_file():
        return False
    methods = folder / "method"
    if _is_dvc_project(folder) or any(b"indextrack.methods." in path.read_bytes() for path in methods.glob("*.yaml")):
        return True
    try:
        main = dict(yaml.safe_load((folder / "config.yaml").read_bytes()) or {})
        groups = [_package(entry) for entry in main.get("defaults") or [] if isinstance(entry, dict) and entry]
    except (yaml.YAMLError, TypeError, ValueError):
        return methods.is_dir()  # and then Hydra names the mistake
    if any(group.startswith("method.") for group in groups):  # as `method@method.NAME`, since a study has several
        return True
    known = {*shipped_file("config"), *map(_package, shipped_file("config")["defaults"]), "method"}
    foreign = [key for key in main if key not in known]
    if not main.keys() & _TELLING_KEYS:
        if not methods.is_dir():
            return False
        foreign += [
            group for group in groups if group == "method" or re.split("[./]", group.lstrip("/"))[0] not in known
        ]
    if foreign:
        _say_unread(folder, str(foreign[0]))
    return not foreign


@cache
def _say_unread(folder: Path, key: str) -> None:
    """Once. The folder looks like ours in part, so the key may be a slip of the pen."""
    warn(
        f"{folder} is taken for another program's and is not read, since its config.yaml has `{key}`.",
        changes_the_result=True,
    )


@contextmanager
def applied() -> Iterator[None]:
    """Inside, the folder that Hydra is given is known to be ours."""
    token = _ours.set(True)
    try:
        yield
    finally:
        _ours.reset(token)


class UseProjectSource(SearchPathPlugin):
    """Every Hydra program in the environment runs this, so it acts only on a folder that is surely ours."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for entry in search_path.get_path():
            folder = Path(entry.path.removeprefix("file://"))
            if entry.provider != "main":
                continue
            if folder == shipped_conf():
                entry.path = f"{ShippedSource.scheme()}://{folder}"
            elif _ours.get() or _is_dvc_project(folder):
                entry.path = f"{ProjectSource.scheme()}://{folder}"
                # Hydra would add the user's own search path last, behind the shipped files.
                for path in OmegaConf.select(OmegaConf.load(folder / "config.yaml"), "hydra.searchpath", default=[]):
                    search_path.append("hydra.searchpath in main", path)
                search_path.append("indextrack", f"{ShippedSource.scheme()}://{folder}")
                return


class ShippedSource(file_config_source.FileConfigSource):
    """Reads the shipped files for the conf/ that its path names, which may have its own defaults for the learners."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        self._conf, self.path = Path(self.path), str(shipped_conf())

    @staticmethod
    def scheme() -> str:
        return "indextrack-shipped"

    def load_config(self, config_path: str) -> ConfigResult:
        return _with_designs(super().load_config(config_path), config_path.removesuffix(".yaml"), self._conf)


class ProjectSource(file_config_source.FileConfigSource):
    """Reads a user's file with what it lacks of the shipped file of the same name."""

    @staticmethod
    def scheme() -> str:
        return "indextrack"

    def is_config(self, config_path: str) -> bool:
        return config_path == _SHIPPED_KEYS or super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        name = config_path.removesuffix(".yaml")
        if name == _SHIPPED_KEYS:
            keys = {key: value for key, value in shipped_file("config").items() if key != "defaults"}
            return ConfigResult("indextrack", f"file://{shipped_conf()}", OmegaConf.create(keys), {"package": None})
        result = super().load_config(config_path)
        own = to_plain(result.config)
        if name == "config":
            result.config = OmegaConf.create(_over_main(own, self._packages_chosen(name)))
        # A file with a package of its own, such as a preset, lists changes and does not lack what it leaves out.
        elif result.header["package"] is None and (shipped_conf() / f"{name}.yaml").is_file():
            result.config = OmegaConf.create(_over_group_file(own, name))
        return _with_designs(result, name, Path(self.path))

    def _packages_chosen(self, name: str) -> set[str]:
        """What a file, with those that it includes, fills from a group or with a class of its own."""
        config = super().load_config(name).config
        shipped = map(_package, shipped_file("config")["defaults"])
        chosen = {package for package in shipped if OmegaConf.select(config, f"{package}._target_") is not None}
        for entry in to_plain(config).get("defaults") or []:
            if isinstance(entry, str) and super().is_config(entry):
                chosen |= self._packages_chosen(entry)
            if not _is_override(entry) or _package(entry).startswith("hydra/"):
                chosen.add(_package(entry))
        return chosen


def _with_designs(result: ConfigResult, name: str, conf: Path) -> ConfigResult:
    """The file of a learner with its nulls filled in, before any override or interpolation can meet them."""
    if name in anchored.FILES:
        written = to_plain(result.config)
        if same_class(written, shipped_file(name)):
            result.config = OmegaConf.create(anchored.with_defaults(written, name, designs(conf)))
    return result


def _is_dvc_project(conf: Path) -> bool:
    script = conf.parent / "pipeline" / "check.py"
    return (conf / "config.yaml").is_file() and script.is_file() and b"indextrack" in script.read_bytes()


def _over_group_file(own: Config, name: str) -> Config:
    shipped = shipped_file(name)
    if not same_class(own, shipped):
        return own
    if "defaults" not in own:
        return filled(own, shipped)
    if own["defaults"] != shipped.get("defaults"):  # it builds on other files than ours does
        return own
    from_parents = inherited(name)  # what it leaves to its parents is not lacking
    return filled(own, {key: value for key, value in shipped.items() if key not in from_parents})


def _over_main(own: Config, chosen: set[str]) -> Config:
    """In a defaults list the last entry wins: what is shipped goes first, but a preset and a budget go last."""
    entries = list(own.get("defaults") or [])
    if "_self_" not in entries:
        entries.append("_self_")
    added = [entry for entry in shipped_file("config")["defaults"] if _package(entry) not in {*chosen, "_self_"}]
    presets = [entry for entry in added if _package(entry) in ("preset", "preset/data", "budget", "budget/protocol")]
    groups = [entry for entry in added if entry not in presets]
    return own | {"defaults": sorted([_SHIPPED_KEYS, *groups, *entries, *presets], key=_is_override)}


def _package(entry: Any) -> str:
    """The key that an entry of a defaults list fills, such as method.mm for `method@method.mm: mm`."""
    group = next(iter(entry)) if isinstance(entry, dict) else entry
    return group.split()[-1].rpartition("@")[2]


def _is_override(entry: Any) -> bool:
    return isinstance(entry, dict) and next(iter(entry)).startswith("override ")
