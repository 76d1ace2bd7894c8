"""A DVC project: params.yaml, which must say what conf/ says, and the stamps that tell DVC what has changed."""

import os
from pathlib import Path

from indextrack import archive
from indextrack.config.compose import Config, compose, flatten, read_yaml, to_yaml
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.study import checks
from indextrack.study.storage import provenance

PARAMS = Path("params.yaml")
_HEADER = "# Written from conf/ by `indextrack params`. Edit conf/, or use `dvc exp run -S key=value`.\n"


def write_params() -> None:
    archive.write_text(PARAMS, _HEADER + to_yaml(compose()))


def load_study() -> Study:
    return Study(read_yaml(PARAMS))


def check(study: Study) -> None:
    """The pipeline's first stage. DVC cannot see the user's files or installed code, so their hashes go in stamps."""
    if "DVC_EXP_BASELINE_REV" not in os.environ:  # an experiment differs from conf/ on purpose
        _refuse_drift(flatten(study.config), flatten(compose()))
    data = study.config["data"]
    stamps = {
        "data": _hash_named_files(data) + provenance.outside_code(data),
        "scenario": _hash_named_files({"returns": study.config["scenario"].get("returns")}),
        "computing": provenance.computing_code(),
        "installed": provenance.all_code(),
    } | {f"method-{name}": provenance.outside_code(study.config["method"][name]) for name in study.methods}

    folder = study.out / "stamps"
    verdict = archive.digest({"stamps": stamps, "config": study.config})
    if not (folder / "checked").exists() or (folder / "checked").read_text() != verdict:
        study.check()
        checks.check_data(study, study.source.load())
    for name, stamp in (stamps | {"checked": verdict}).items():
        archive.write_text(folder / name, stamp)


def _hash_named_files(node: Config) -> str:
    named = [Path(value).expanduser() for value in flatten(node).values() if isinstance(value, str) and value]
    found = [file for path in named for file in (path.iterdir() if os.path.isdir(path) else [path])]
    return provenance.hash_files(filter(os.path.isfile, found))


def _refuse_drift(params: dict[str, object], conf: dict[str, object]) -> None:
    absent = "absent"
    if keys := [key for key in conf | params if params.get(key, absent) != conf.get(key, absent)]:
        lines = [f"  {key}: {params.get(key, absent)} in params.yaml, {conf.get(key, absent)} in conf/" for key in keys]
        raise UserError(
            "\n".join(["params.yaml differs from conf/:", *lines[:10]])
            + "\nRun `indextrack params` to write it from conf/, or `dvc exp run -S key=value` to try a setting."
        )
