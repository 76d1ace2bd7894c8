"""Which code and which files a result came from."""

import hashlib
import os
import subprocess
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from indextrack import archive
from indextrack.config.build import locate
from indextrack.config.compose import flatten

_PACKAGE = Path(__file__).parents[2]
_COMPUTING = ("*.py", "market/**/*.py", "tax/**/*.py", "fund/**/*.py", "methods/**/*.py", "study/tasks.py")
_LIBRARIES = ("numpy", "scipy", "numba", "torch", "stable-baselines3", "clarabel", "skfolio")


def hash_files(paths: Iterable[Path]) -> str:
    summary = hashlib.sha256()
    for path in sorted(paths):
        with path.open("rb") as file:
            summary.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return summary.hexdigest()[:24]


def named_files(node: dict[str, Any]) -> str:
    """A hash of the files and folders that a part of the config names. Any text that is a path here counts as one."""
    hashes = {}
    for key, value in flatten(node).items():
        for text in value if isinstance(value, list) else [value]:
            if isinstance(text, str) and text:
                for name, file in _files_at(Path(os.path.expanduser(text))).items():
                    hashes[f"{key}={text}:{name}"] = hash_files([file])
    return archive.digest(hashes)


def _files_at(path: Path) -> dict[str, Path]:
    """The files at a path, by their names within it: a name can be an asset's, and sets the order of reading."""
    if not os.path.isdir(path):  # unlike Path's, these tests accept text that is too long for a path
        return {"": path} if os.path.isfile(path) else {}
    files = {}
    for file in path.rglob("*"):
        name = file.relative_to(path)
        hidden = any(part.startswith((".", "~$", "__pycache__")) for part in name.parts)
        if file.is_file() and not hidden and file.suffix != ".lock":
            files[name.as_posix()] = file
    return files


@cache
def computing_code() -> str:
    """A hash of the code and libraries that decide a window's numbers."""
    own = hash_files(path for pattern in _COMPUTING for path in _PACKAGE.glob(pattern))
    versions = [metadata.version(library) for library in _LIBRARIES]
    return hashlib.sha256(" ".join([own, *versions]).encode()).hexdigest()[:24]


@cache
def all_code() -> str:
    own = [path for path in _PACKAGE.rglob("*") if not path.is_relative_to(_PACKAGE / "project")]
    return hash_files(path for path in own if path.suffix in (".py", ".html"))


def outside_code(node: dict[str, Any]) -> str:
    """A hash of the modules, other than ours, that a part of the config names."""
    files = []
    for key, target in flatten(node).items():
        if key.endswith("_target_") and not target.startswith("indextrack."):
            spec = find_spec(locate(target, key).__module__)
            if spec and spec.has_location and spec.origin:
                files.append(Path(spec.origin))
    return hash_files(files)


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
