"""The one stored format: a zip of NumPy arrays and a JSON header with a kind and a version. Nothing is pickled."""

import hashlib
import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from indextrack.errors import UserError

VERSION = 1
_HEADER = "header.json"

State = dict[str, Any]
"""Nested dictionaries whose leaves are arrays or JSON values."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path that becomes `path` in one step, so that a crash never leaves half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def save(path: Path, kind: str, state: State) -> None:
    """Store `state`. The same state always gives the same bytes."""
    header, arrays = _split(state)
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as bundle:
        bundle.writestr(zipfile.ZipInfo(_HEADER), json.dumps({"kind": kind, "version": VERSION, "state": header}))
        for number, array in enumerate(arrays):
            with bundle.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: Path, kind: str) -> State:
    """Read what `save` stored. The zip's checksums reveal damage."""
    try:
        with zipfile.ZipFile(path) as bundle:

            def revive(node: dict[str, Any]) -> Any:
                if set(node) != {"$array"}:
                    return node
                with bundle.open(f"{node['$array']}.npy") as member:
                    array = np.lib.format.read_array(member, allow_pickle=False)
                    member.read()  # the checksum is compared at the member's end
                    return array

            header = json.loads(bundle.read(_HEADER), object_hook=revive)
            found, version, state = header["kind"], header["version"], header["state"]
    except FileNotFoundError:
        raise UserError(f"{path} does not exist; run the stage that writes it.") from None
    except Exception as error:  # damaged bytes surface as almost any type, from zipfile, json or NumPy's parser
        raise UserError(f"{path} is damaged or is not an indextrack {kind} ({error}); make it again.") from error
    if found != kind:
        raise UserError(f"{path} holds a {found}, not a {kind}.")
    if version > VERSION:
        raise UserError(f"{path} has format version {version}, and this release reads up to {VERSION}; upgrade.")
    return state


def load_current(path: Path, kind: str, fingerprint: str) -> State | None:
    """The stored state if it is whole and carries this fingerprint; otherwise None, and the work must be redone."""
    try:
        state = load(path, kind)
    except UserError:
        return None
    return state if state.get("fingerprint") == fingerprint else None


def digest(state: Mapping[str, Any]) -> str:
    """A hash of the contents of `state`."""
    header, arrays = _split(state)
    summary = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for array in arrays:
        summary.update(f"{array.dtype}{array.shape}".encode())
        summary.update(array.reshape(-1).view(np.uint8).data)
    return summary.hexdigest()[:24]


def _split(state: Mapping[str, Any]) -> tuple[Any, list[np.ndarray]]:
    arrays: list[np.ndarray] = []

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a {type(value).__name__} cannot be stored; use arrays and JSON values")
        arrays.append(np.asarray(value, order="C"))
        return {"$array": len(arrays) - 1}

    return json.loads(json.dumps(state, default=set_aside)), arrays
