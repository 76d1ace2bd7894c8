"""From conf/ and overrides to a plain config, with Hydra's complaints turned into short messages."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from indextrack.errors import UserError

Config = dict[str, Any]
_PACKAGE = Path(__file__).parents[1]


def template() -> Path:
    """The folder that holds the shipped conf/, pipeline/ and dvc.yaml: inside the wheel, or the root of a checkout."""
    return _PACKAGE / "project" if (_PACKAGE / "project").is_dir() else _PACKAGE.parents[1]


def conf_dir() -> Path:
    """The project's own conf/ when the working folder is an indextrack project; otherwise the shipped one."""
    local = Path("conf").absolute()
    return local if (local / "config.yaml").exists() and (local / "method").is_dir() else template() / "conf"


def compose(overrides: Sequence[str] = ()) -> Config:
    with _hydra_context(), explaining():
        return resolve(hydra.compose("config", [quoted(override) for override in overrides]))


def with_hydra(overrides: Sequence[str]) -> DictConfig:
    """The config with Hydra's own settings in it."""
    with _hydra_context():
        return hydra.compose("config", list(overrides), return_hydra_config=True)


@contextmanager
def _hydra_context() -> Iterator[None]:
    """Hydra keeps one global state; a caller that is itself a Hydra program gets its own back."""
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_dir(str(conf_dir()), version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = outer


def resolve(config: DictConfig) -> Config:
    if missing := sorted(OmegaConf.missing_keys(config)):
        raise UserError(f"{' and '.join(missing)} must be given, as in {missing[0]}=...")
    return cast(Config, OmegaConf.to_container(config, resolve=True))


def quoted(override: str) -> str:
    """Quote a value that Hydra's grammar would reject, such as a path with brackets or accents."""
    key, _, value = override.partition("=")
    try:
        OverridesParser.create().parse_overrides([override])
    except OverrideParseException:
        if value and value[0] not in "[{'\"":
            return key + "='" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + "\\'" * len(m[2]), value) + "'"
    return override


@contextmanager
def explaining() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        message = str(error).split("Config search path")[0].strip()
        if unknown := re.match(r"Could not override '([^']+)'", message):
            close = difflib.get_close_matches(unknown[1], list(flatten(compose())), n=1)
            hint = f"Did you mean {close[0]}?" if close and close[0] != unknown[1] else "It may need another `data=`."
            raise UserError(f"{unknown[1]} is not a setting. {hint} `indextrack config` lists them.") from None
        raise UserError(message or str(error.__cause__)) from None


def flatten(config: Mapping[str, Any], prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {f"{prefix}{key}": value}
    return flat


def to_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(OmegaConf.create(config))


def read_yaml(path: Path) -> Config:
    if not path.exists():
        raise UserError(f"{path} does not exist; run this in a project's folder, after `indextrack params`.")
    with explaining():
        return resolve(cast(DictConfig, OmegaConf.load(path)))
