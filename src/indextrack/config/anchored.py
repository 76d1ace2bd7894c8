"""The keys of the anchored learners, which serve two designs: steering and tilting, each with its own file of defaults.

Hydra composes before the anchor is known. So where the designs differ it holds both values, in the form
{adaptive: A, others: B}, which a user may give too. `by_anchor` keeps one of them afterwards.
"""

from collections.abc import Collection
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
_AGENTS_OWN = ("blend", "training")
_READ_BY_ALL = {"every", "adaptive"}


def with_defaults(file: dict[str, Any], name: str, designs: list[dict[str, Any]]) -> dict[str, Any]:
    """One of `FILES`, with the defaults of the `designs` in place of its nulls."""
    steering, tilting = (design.get(name.removeprefix("method/"), design) for design in designs)
    return dict(_without_nulls(file, _both(steering, tilting)))


def by_anchor(value: Any, anchor: Any = None) -> Any:
    """The settings with each {adaptive: A, others: B}, at any depth, replaced by the value for their anchor."""
    if not isinstance(value, dict):
        return value
    if set(value) == {"adaptive", "others"}:
        return value["adaptive" if anchor in ("adaptive", None) else "others"]
    return {name: by_anchor(inner, value.get("anchor", anchor)) for name, inner in value.items()}


def with_anchors(node: Any, key: str, designs: list[dict[str, Any]], rolling: Any, given: Collection[str]) -> Any:
    """The settings under `key`, with the anchor `adaptive` for each learner in them that needs one and has none.

    `direct` always does. `ppo` does if it has a setting that only an anchored learner reads: one that is among the
    `given` keys, or that is not at its default, which for its `rolling` is the method's. That setting is then noted as
    `anchored_by`. Where `anchor=null` is itself given, only the `given` keys count.
    """
    if not isinstance(node, dict):
        return node
    section = _section(node)
    if section is None:
        return {name: with_anchors(inner, f"{key}.{name}", designs, rolling, given) for name, inner in node.items()}
    if node["anchor"] is not None:
        return node
    if section == "direct":
        return node | {"anchor": "adaptive"}

    steering, tilting = (_with_section(design, section) for design in designs)
    defaults = _both(steering, tilting) | {"rolling": rolling}
    typed = [each.removeprefix(f"{key}.") for each in given if each.startswith(f"{key}.")]
    # The output of `indextrack config` has one value where conf/ has one for each design.
    edited = min((_changed(node, form) for form in (defaults, by_anchor(defaults))), key=len)
    changed = typed if "anchor" in typed else [*typed, *edited]
    causes = [each for each in changed if each.partition(".")[0] in defaults.keys() - _READ_BY_ALL]
    return node | {"anchor": "adaptive", "anchored_by": causes[0]} if causes else node


def remarks(node: dict[str, Any], key: str, designs: list[dict[str, Any]], shipped: dict[str, Any]) -> list[str]:
    """What to say of a learner's settings: the one that chose its anchor, and those changed that it does not read."""
    section = _section(node)
    if section is None or node["anchor"] is None:
        return []
    anchor, said = node["anchor"], []
    if cause := node.get("anchored_by"):
        said.append(
            f"Only the anchored learners read {key}.{cause}, so this is the one from the anchor {anchor}, as with "
            f"{key}.anchor={anchor}. For the stock-by-stock agent leave it out, and see {key}.training."
        )
    steering, tilting = (_with_section(design, section) for design in designs)
    own, other = (steering, tilting) if anchor == "adaptive" else (tilting, steering)
    other |= {name: shipped[name] for name in _AGENTS_OWN if name in node}
    unread = [name for name, default in other.items() if name not in own and node.get(name) != default]
    return said + [f"{key}.{name} has no effect from the anchor {anchor}." for name in unread]


def _section(node: dict[str, Any]) -> str | None:
    return _SECTIONS.get(current_target(str(node.get("_target_"))))


def _with_section(design: dict[str, Any], section: str) -> dict[str, Any]:
    return {name: value for name, value in design.items() if name not in _SECTIONS.values()} | design[section]


def _changed(node: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    """The dotted keys at which `node` differs from `defaults`."""
    found = []
    for name, default in defaults.items():
        value = node.get(name)
        if isinstance(value, dict) and isinstance(default, dict):
            found += [f"{name}.{inner}" for inner in _changed(value, default)]
        elif value != default:
            found.append(name)
    return found


def _both(steering: Any, tilting: Any) -> Any:
    if isinstance(steering, dict) and isinstance(tilting, dict):
        return steering | tilting | {key: _both(steering[key], tilting[key]) for key in steering if key in tilting}
    return steering if steering == tilting else {"adaptive": steering, "others": tilting}


def _without_nulls(value: Any, default: Any) -> Any:
    if isinstance(value, dict) and isinstance(default, dict):
        return {key: _without_nulls(inner, default.get(key)) for key, inner in value.items()}
    return default if value is None else value
