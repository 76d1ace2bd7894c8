"""From conf/ and overrides to a plain config, with Hydra's complaints turned into short messages."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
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

from indextrack.config import anchored, names, overlay
from indextrack.config.defaults import Config, completed, designs, shipped_conf, to_plain
from indextrack.data.reading.options import in_quotes
from indextrack.errors import UserError

PARAMS = Path("params.yaml")
_BY_FILE = re.compile(
    r"data\.(\w*column|header_row|shift_days|day_first|decimal|encoding|table|values|has_dividends|quoted_in)"
)
_SURELY_VALID = re.compile(r"[\w.]+=[\w./-]+", re.ASCII)  # spares most overrides Hydra's slow parser


def conf_dir() -> Path:
    """The project's own conf/ when the working folder is an indextrack project; otherwise the shipped one."""
    local = Path("conf").absolute()
    return local if overlay.is_project_conf(local) else shipped_conf()


def compose(overrides: Sequence[str] = ()) -> Config:
    with explaining():
        return resolve(unresolved([quoted(override) for override in overrides]), overrides)


def as_dvc_composes() -> Config:
    """conf/ with the keys and the form in which `dvc exp run` writes it: a learner has its values for both anchors."""
    with explaining():
        written = unresolved([])
        return cast(Config, _with_keys_of(written, _interpolated(written)))


def _with_keys_of(model: Any, value: Any) -> Any:
    if isinstance(model, dict) and isinstance(value, dict):
        return {key: _with_keys_of(model[key], value[key]) for key in model}
    return value


def unresolved(overrides: Sequence[str]) -> Config:
    """What Hydra makes of conf/ and these overrides, which must be in its own grammar."""
    with _hydra_context():
        return to_plain(hydra.compose("config", list(overrides)))


def with_hydra(overrides: Sequence[str]) -> DictConfig:
    """The config with Hydra's own settings in it."""
    with _hydra_context():
        return hydra.compose("config", list(overrides), return_hydra_config=True)


def multirun(task: Callable[[DictConfig], None], overrides: Sequence[str]) -> None:
    """Run a sweep. Not through `hydra.main`, whose argument parser cannot be built from Python 3.14 on."""
    with explaining(), _hydra_context():
        launcher = GlobalHydra.instance().hydra
        assert launcher is not None
        launcher.multirun("config", task, [*map(quoted, overrides), "hydra.mode=MULTIRUN"])


@contextmanager
def _hydra_context() -> Iterator[None]:
    """Hydra keeps one global state; a caller that is itself a Hydra program gets its own back."""
    conf = conf_dir()
    if conf != shipped_conf():
        names.refuse_misread_names(conf)
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with overlay.applied(), hydra.initialize_config_dir(str(conf), "indextrack", version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = outer


def resolve(config: Config, overrides: Sequence[str] = ()) -> Config:
    """Plain values for every setting of today: without interpolations, and with the defaults of those it lacks.

    The `overrides` that made it tell which settings were given, even if at their defaults.
    """
    plain = names.with_text_keys(_interpolated(config))
    methods, given = plain["method"], [override.lstrip("+").partition("=")[0] for override in overrides]
    if isinstance(methods, dict):
        methods = anchored.with_anchors(methods, "method", designs(conf_dir()), methods["rolling"], given)
    return plain | {"method": anchored.by_anchor(methods)}


def _interpolated(config: Config) -> Config:
    whole = completed(config)
    if missing := sorted(key for key, value in flatten(whole).items() if value == "???"):
        raise UserError(f"{' and '.join(missing)} must be given, as in {missing[0]}=...")
    if "${" in str(whole):  # OmegaConf is slow, and few configs have an interpolation left
        whole = cast(Config, OmegaConf.to_container(OmegaConf.create(whole), resolve=True))
    return whole


def quoted(override: str) -> str:
    """Quote what Hydra's grammar would reject, such as a path with brackets, or would misread, such as out=1.10."""
    key, equals, typed = override.partition("=")
    text, value = names.with_backslashes_kept(typed)
    override = key + equals + value
    if value and value[0] not in "[{'\"" and not _SURELY_VALID.fullmatch(override):
        try:
            OverridesParser.create().parse_overrides([override])
        except OverrideParseException:
            return f"{key}={in_quotes(text)}"
    if _BY_FILE.fullmatch(key) and value.startswith("{"):  # so that a second file's option joins the first's
        override = f"++{override}"
    return names.as_typed(override)


@contextmanager
def explaining() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        message = str(error).split("Config search path")[0].strip()
        if unknown := re.match(r"Could not override '([^']+)'", message):
            raise UserError(_about_unknown(unknown[1])) from None
        raise UserError(message or str(error.__cause__)) from None
    except ValueError as error:
        if not str(error).startswith("Config group override must be"):
            raise
        raise UserError(
            "A group such as `preset` or `budget` takes the name of a file; for none, leave it out."
        ) from None


def _about_unknown(key: str) -> str:
    known = list(flatten(compose()))
    if key in known and not key.startswith("data."):
        return f"A file of your own in conf/ lacks {key}; add it there, or give it with a plus, as +{key}=..."
    close = difflib.get_close_matches(key, known, n=1)
    hint = f"Did you mean {close[0]}?" if close and close[0] != key else "It may need another `data=`."
    return f"{key} is not a setting. {hint} `indextrack config` lists them."


def flatten(config: Mapping[str, Any], prefix: str = "") -> Config:
    """The nested settings as one mapping with dotted keys."""
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, dict) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def to_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(OmegaConf.create(config))


def read_yaml(path: Path) -> Config:
    if not path.exists():
        raise UserError(f"{path} does not exist; run this in a project's folder, after `indextrack params`.")
    with explaining():
        loaded = OmegaConf.load(path)
        if not OmegaConf.is_dict(loaded):
            raise UserError(f"{path} holds a list, and not settings by name; write it again with `indextrack params`.")
        return resolve(to_plain(loaded))
