"""The keys of `ppo` and `direct`, which serve two designs: steering and tilting, each with its own file of defaults.

Hydra composes before the anchor is known. So where the designs differ it holds both values, in the form
{adaptive: A, others: B}, which a user may give too. `by_anchor` keeps one of them afterwards.
"""

from typing import Any

from indextrack.moved import current_target

DESIGNS = ("method/anchored/steering", "method/anchored/tilting")
FILES = ("method/learner", "method/ppo", "method/direct")
"""The files whose nulls stand for the designs' defaults."""
_SECTIONS = {
    "indextrack.methods.anchored.choice.CompactPPO": "ppo",
    "indextrack.methods.anchored.choice.Direct": "direct",
}
"""By class: its own section in the file of a design."""


def with_defaults(file: dict[str, Any], name: str, designs: list[dict[str, Any]]) -> dict[str, Any]:
    """One of `FILES`, with the defaults of the `designs` in place of its nulls."""
    steering, tilting = (design.get(name.removeprefix("method/"), design) for design in designs)
    return dict(_without_nulls(file, _both(steering, tilting)))


def by_anchor(value: Any, anchor: Any = None) -> Any:
    """The settings with each {adaptive: A, others: B}, at any depth, replaced by the value for their anchor."""
    if not isinstance(value, dict):
        return value
    if set(value) == {"adaptive", "others"}:
        return value["adaptive" if anchor == "adaptive" else "others"]
    return {name: by_anchor(inner, value.get("anchor", anchor)) for name, inner in value.items()}


def unread(node: dict[str, Any], designs: list[dict[str, Any]]) -> list[str]:
    """The keys of a method that were changed from their defaults, though its anchor's design does not read them."""
    section = _SECTIONS.get(current_target(str(node.get("_target_"))))
    if section is None:
        return []
    steering, tilting = (design | design[section] for design in designs)
    own, other = (steering, tilting) if node["anchor"] == "adaptive" else (tilting, steering)
    return [key for key, default in other.items() if key not in own and node.get(key) != default]


def _both(steering: Any, tilting: Any) -> Any:
    if isinstance(steering, dict) and isinstance(tilting, dict):
        return steering | tilting | {key: _both(steering[key], tilting[key]) for key in steering if key in tilting}
    return steering if steering == tilting else {"adaptive": steering, "others": tilting}


def _without_nulls(value: Any, default: Any) -> Any:
    if isinstance(value, dict) and isinstance(default, dict):
        return {key: _without_nulls(inner, default.get(key)) for key, inner in value.items()}
    return default if value is None else value
