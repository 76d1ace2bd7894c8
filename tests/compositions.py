"""Hydra takes 0.3 s to compose a config, so tests that differ only in plain values share one composition.

config/test_compositions.py holds the result to Hydra's own.
"""

import copy
from functools import cache, reduce
from operator import getitem

from hydra.core.override_parser.overrides_parser import OverridesParser

from indextrack.config import compose

by_hydra = compose.unresolved
_NEEDS_HYDRA = object()
_shared = {}


def unresolved(overrides):
    """What `by_hydra` gives. It is asked only for the choices of groups, and for overrides that are not plain."""
    keys = [override.lstrip("+~").partition("=")[0] for override in overrides]
    values = [_plain_value(override) for override in overrides]
    rest = [key for key, value in zip(keys, values, strict=True) if value is _NEEDS_HYDRA and not _is_group(key)]
    plain = {
        override: (key, value)
        for override, key, value in zip(overrides, keys, values, strict=True)
        if value is not _NEEDS_HYDRA and not any(f"{key}.".startswith(f"{other}.") for other in rest)
    }
    config = _composed([override for override in overrides if override not in plain])
    known = compose.flatten(config)
    known |= {key.removesuffix(".adaptive"): None for key in known if key.endswith(".adaptive")}  # a value by anchor
    if not all(key in known and not isinstance(known[key], dict) for key, _ in plain.values()):
        return _composed(overrides)
    for key, value in (plain[override] for override in overrides if override in plain):
        *parents, name = key.split(".")
        reduce(getitem, parents, config)[name] = copy.deepcopy(value)
    return config


def _composed(overrides):
    conf = compose.conf_dir()
    files = () if conf == compose.shipped_conf() else sorted(conf.rglob("*.yaml"))
    key = (*overrides, *((path.relative_to(conf), path.read_bytes()) for path in files))
    if key not in _shared:
        _shared[key] = by_hydra(overrides)
    return copy.deepcopy(_shared[key])


def _is_group(key):
    return (compose.shipped_conf() / key).is_dir()


@cache
def _plain_value(override):
    """The value of a `key=value` that replaces a number, a text or a list."""
    key, equals, text = override.partition("=")
    if not equals or key.startswith(("+", "~", "hydra")) or _is_group(key) or "{" in text or "@" in key:
        return _NEEDS_HYDRA
    (parsed,) = OverridesParser.create().parse_overrides([override])
    return _NEEDS_HYDRA if parsed.is_sweep_override() else parsed.value()
