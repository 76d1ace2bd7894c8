"""Settings that an earlier release stored, brought up to date without changing what they meant."""

from typing import Any

from indextrack.config.defaults import Config, completed_target, filled
from indextrack.moved import current_target

AS_BEFORE: dict[str, Config] = {
    "indextrack.methods.anchored.choice.CompactPPO": {"adaptive": None},
    "indextrack.methods.anchored.choice.Direct": {"adaptive": None},
}
"""By class: each newer setting whose default differs from how the class behaved without it, with the old behaviour."""


def as_when_stored(node: Any) -> Any:
    """A method's settings from a stored policy, with the newer ones that it lacks."""
    if not isinstance(node, dict) or "_target_" not in node:
        return node
    target = current_target(node["_target_"])
    node = {key: as_when_stored(value) for key, value in node.items()} | {"_target_": target}
    return completed_target(filled(node, AS_BEFORE.get(target, {})))
