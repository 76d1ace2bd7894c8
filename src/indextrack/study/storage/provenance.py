"""Which code a result came from."""

import hashlib
import subprocess
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from indextrack.config.build import locate
from indextrack.config.compose import flatten

_PACKAGE = Path(__file__).parents[2]
_COMPUTING = (
    "*.py",
    "market/**/*.py",
    "tax/**/*.py",
    "fund/**/*.py",
    "methods/**/*.py",
    "study/tasks.py",
    "study/outcomes.py",
    "study/advice/*.py",
)
_LIBRARIES = ("numpy", "scipy", "numba", "torch", "stable-baselines3", "clarabel", "skfolio")


def _hash_code(paths: Iterable[Path]) -> str:
    """The same for every clone, though git on Windows changes the ends of lines."""
    summary = hashlib.sha256()
    for path in sorted(paths):
        summary.update(path.name.encode() + hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return summary.hexdigest()[:24]


@cache
def computing_code() -> str:
    """A hash of the code and libraries that decide a window's numbers."""
    own = _hash_code(path for pattern in _COMPUTING for path in _PACKAGE.glob(pattern))
    # Without the build's label: torch 2.13.0+cpu computes what 2.13.0 does.
    versions = [metadata.version(library).partition("+")[0] for library in _LIBRARIES]
    return hashlib.sha256(" ".join([own, *versions]).encode()).hexdigest()[:24]


@cache
def all_code() -> str:
    own = [path for path in _PACKAGE.rglob("*") if not path.is_relative_to(_PACKAGE / "project")]
    return _hash_code(path for path in own if path.suffix in (".py", ".html"))


def outside_code(node: dict[str, Any]) -> str:
    """A hash of the modules, other than ours, that a part of the config names."""
    files = []
    for key, target in flatten(node).items():
        if key.endswith("_target_") and not target.startswith("indextrack."):
            spec = find_spec(locate(target, key).__module__)
            if spec and spec.has_location and spec.origin:
                files.append(Path(spec.origin))
    return _hash_code(files)


@cache
def code_version() -> str:
    """The release, with the commit when the code runs from a checkout."""
    version = metadata.version("indextrack")
    if not (_PACKAGE.parents[1] / ".git").exists():
        return version
    command = ["git", "-C", str(_PACKAGE), "describe", "--always", "--dirty"]
    try:
        return f"{version}+{subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()}"
    except (OSError, subprocess.CalledProcessError):
        return version
