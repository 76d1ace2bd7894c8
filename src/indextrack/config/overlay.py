"""A user's conf/ lies over the shipped one: Hydra takes the files, groups and keys that it lacks from the package."""

from pathlib import Path
from typing import Any, cast

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.config_source import ConfigResult
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from indextrack.config.defaults import Config, filled, inherited, same_class, shipped_conf, shipped_file

_TELLING_KEYS = {"methods", "windows", "fund", "limits"}


def is_project_conf(folder: Path) -> bool:
    """Whether a folder is an indextrack conf/, and not that of some other Hydra program."""
    if not (folder / "config.yaml").is_file():
        return False
    if any(b"indextrack." in path.read_bytes() for path in folder.glob("method/*.yaml")):
        return True
    try:
        keys = set(yaml.safe_load((folder / "config.yaml").read_bytes()))
    except (yaml.YAMLError, TypeError):
        return False
    ours = {*shipped_file("config"), *map(_package, shipped_file("config")["defaults"]), "method"}
    return bool(keys & _TELLING_KEYS) and (keys <= ours or (folder / "method").is_dir())


class UseProjectSource(SearchPathPlugin):
    """Every Hydra program in the environment runs this, so it leaves alone what is not ours."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for entry in search_path.get_path():
            folder = Path(entry.path.removeprefix("file://"))
            if entry.provider == "main" and folder != shipped_conf() and is_project_conf(folder):
                entry.path = f"{ProjectSource.scheme()}://{folder}"
                search_path.append("indextrack", f"file://{shipped_conf()}")
                return


class ProjectSource(file_config_source.FileConfigSource):
    """Reads a user's file with what it lacks of the shipped file of the same name."""

    @staticmethod
    def scheme() -> str:
        return "indextrack"

    def load_config(self, config_path: str) -> ConfigResult:
        result, name = super().load_config(config_path), config_path.removesuffix(".yaml")
        own = OmegaConf.to_container(result.config)
        # A preset lists changes, and does not lack what it leaves out.
        if isinstance(own, dict) and not name.startswith("preset/") and (shipped_conf() / f"{name}.yaml").is_file():
            own = cast(Config, own)
            result.config = OmegaConf.create(_over_main(own) if name == "config" else _over_group_file(own, name))
        return result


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


def _over_main(own: Config) -> Config:
    """In a defaults list the last entry wins: added groups go first, an added preset after the user's own entries."""
    entries = list(own.get("defaults") or [])
    if "_self_" not in entries:
        entries.append("_self_")
    chosen, body = set(map(_package, entries)), OmegaConf.create(own)
    added = [
        entry
        for entry in shipped_file("config")["defaults"]
        if _package(entry) not in chosen and OmegaConf.select(body, f"{_package(entry)}._target_") is None
    ]
    presets = [entry for entry in added if _package(entry) == "preset"]
    ordered = [entry for entry in added if entry not in presets] + entries + presets
    return filled(own | {"defaults": sorted(ordered, key=_is_override)}, shipped_file("config"))


def _package(entry: Any) -> str:
    """The key that an entry of a defaults list fills, such as method.mm for `method@method.mm: mm`."""
    group = next(iter(entry)) if isinstance(entry, dict) else entry
    return group.split()[-1].rpartition("@")[2]


def _is_override(entry: Any) -> bool:
    return isinstance(entry, dict) and next(iter(entry)).startswith("override ")
