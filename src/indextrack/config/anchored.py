"""The keys of `ppo` and `direct`, whose defaults are those of steering or of tilting, as `anchor` chooses."""

import copy
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf

from indextrack.config.defaults import Config, filled, shipped_conf, shipped_file
from indextrack.moved import current_target

_ALGORITHMS = {
    "indextrack.methods.anchored.choice.CompactPPO": "ppo",
    "indextrack.methods.anchored.choice.Direct": "direct",
}
"""By class: its own section in the file of a design."""
_BRANCHES = {"steering": "adaptive", "tilting": "others"}
"""By design: its part of a value such as {adaptive: 4, others: 10}, which older projects have."""


def with_defaults(config: Config, conf: Path) -> Config:
    """The config with a value for each null of an anchored learner. A key that it does not read takes the other's."""
    if not isinstance(config["method"], dict):
        return config
    methods = dict(config["method"])
    for name, node in methods.items():
        if _is_anchored(node):
            own, other = _designs(node)
            defaults = filled(_defaults(own, node, conf), _defaults(other, node, conf))
            methods[name] = filled(_with_values(node, defaults, _BRANCHES[own]), defaults)
    return config | {"method": methods}


def unread(node: Any, conf: Path) -> list[str]:
    """The keys of a method that were changed from their defaults, though its anchor's design does not read them."""
    if not _is_anchored(node):
        return []
    own, other = (_defaults(design, node, conf) for design in _designs(node))
    idle = {key: default for key, default in other.items() if key not in own}
    return [key for key, default in idle.items() if _with_values(node.get(key), default, "") != default]


def _is_anchored(node: Any) -> bool:
    """Whether these are the settings of `ppo` or `direct`, with an anchor that is not still an interpolation."""
    is_ours = isinstance(node, dict) and current_target(str(node.get("_target_"))) in _ALGORITHMS
    return is_ours and "${" not in str(node.get("anchor"))


def _designs(node: Config) -> tuple[str, str]:
    """The design that the anchor chooses, and the other."""
    return ("steering", "tilting") if node.get("anchor") == "adaptive" else ("tilting", "steering")


def _defaults(design: str, node: Config, conf: Path) -> Config:
    """A design's defaults for the node's algorithm. A project's own file lies over the shipped one."""
    name = f"method/anchored/{design}"
    written, own = shipped_file(name), conf / f"{name}.yaml"
    if conf != shipped_conf() and own.is_file():
        written = filled(cast(Config, OmegaConf.to_container(OmegaConf.load(own))), written)
    shared = {key: value for key, value in written.items() if key not in _ALGORITHMS.values()}
    return filled(written[_ALGORITHMS[current_target(node["_target_"])]], shared)


def _with_values(value: Any, default: Any, branch: str) -> Any:
    if isinstance(value, dict) and value and set(value) <= set(_BRANCHES.values()):
        value = value.get(branch)
    if value is None:
        return copy.deepcopy(default)
    if isinstance(value, dict) and isinstance(default, dict):
        return {key: _with_values(inner, default.get(key), branch) for key, inner in value.items()}
    return value
