"""From a part of the config to the checked object that it describes."""

import dataclasses
import importlib
import sys
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from indextrack.config.compose import flatten
from indextrack.errors import UserError

T = TypeVar("T")


def build(cls: type[T], node: Any, key: str) -> T:
    """`key` is where `node` stands in the config, for messages."""
    if not isinstance(node, dict):
        raise UserError(f"{key}={node} must be a group of settings.")
    try:
        return cls(**node)
    except ValidationError as error:
        problems: dict[str, str] = {}  # a union fails once for each branch, and the first says enough
        for detail in error.errors():
            setting, message = _problem(detail, node, key)
            problems.setdefault(setting, message)
        raise UserError("\n".join(problems.values())) from None
    except TypeError as error:
        if dataclasses.is_dataclass(cls) or "__init__" in str(error):
            raise UserError(f"{key} does not fit {cls.__name__}: {error}") from None
        raise


def build_target(node: Any, key: str) -> Any:
    """The object whose class is named by `_target_`."""
    if not isinstance(node, dict) or "_target_" not in node:
        raise UserError(f"{key} needs a `_target_` that names its class.")
    fields = {name: _nested(value, f"{key}.{name}") for name, value in node.items() if name != "_target_"}
    return build(locate(node["_target_"], key), fields, key)


def _nested(value: Any, key: str) -> Any:
    return build_target(value, key) if isinstance(value, dict) and "_target_" in value else value


def locate(target: str, key: str) -> Any:
    """Import a class by its dotted name, from the installed packages or the working folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    module, _, name = str(target).rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise UserError(f"{key}._target_={target} cannot be imported ({error}); check the name.") from None


def _problem(detail: ErrorDetails, node: dict[str, Any], key: str) -> tuple[str, str]:
    """The setting at fault, and the message."""
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, UserError):
        return str(cause), str(cause)
    # Pydantic's location also names the branch of a union, which is no part of the key.
    known = flatten(node)
    parts = [str(part) for part in detail["loc"]]
    while detail["type"] != "missing" and len(parts) > 1 and ".".join(parts) not in known:
        parts.pop()
    name = ".".join(filter(None, [key, *parts]))
    if detail["type"] == "unexpected_keyword_argument":
        return name, f"{name} is not a setting; remove it, or check the spelling with `indextrack config`."
    if detail["type"] == "missing":
        return name, f"{name} must be given."
    quote = " Put quotes around it." if detail["type"] == "string_type" and detail["input"] is not None else ""
    return name, f"{name}={detail['input']} is not allowed: {detail['msg'].replace('Input', 'it', 1)}.{quote}"
