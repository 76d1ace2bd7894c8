"""A DVC project: params.yaml, which must say what conf/ says, and the stamps that tell DVC what has changed."""

import os
from dataclasses import asdict
from pathlib import Path

from indextrack import archive
from indextrack.config.compose import compose, flatten, read_yaml, to_yaml
from indextrack.config.defaults import Config
from indextrack.config.study import MANDATE_KEYS, Study
from indextrack.data.downloads import web
from indextrack.errors import UserError
from indextrack.moved import current_target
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
        _refuse_stale_params(flatten(study.config), flatten(compose()))
    stamps = _stamps(study)
    folder = study.out / "stamps"
    verdict = archive.digest({"stamps": stamps, "config": study.config})
    if not (folder / "checked").exists() or (folder / "checked").read_text() != verdict:
        study.check()
        checks.check_study(study, study.source.load())
    for name, stamp in (stamps | {"checked": verdict}).items():
        archive.write_text(folder / name, stamp)


def _stamps(study: Study) -> dict[str, str]:
    """The stamps by name. They cover the settings too, since DVC sees none that the package fills in."""
    config = study.config
    data = config["data"]
    stamps = {
        "data": provenance.named_files(data) + provenance.outside_code(data) + archive.digest(data),
        "scenario": _scenario_stamp(study),
        "computing": provenance.computing_code(),
        "installed": provenance.all_code(),
    }
    terms = {key: config[key] for key in (*MANDATE_KEYS, "windows")}
    fund_files = provenance.named_files(config["fund"])
    for name in study.methods:
        node = config["method"][name]
        files = fund_files + provenance.named_files(node)
        stamps[f"method-{name}"] = files + provenance.outside_code(node) + archive.digest(terms | {"method": node})
    return stamps


def _scenario_stamp(study: Study) -> str:
    """The stamp of `outperform`, with the options under `data` by which its file is read, which DVC does not see."""
    terms = {key: study.config[key] for key in ("scenario", "control")}
    returns = terms["scenario"].get("returns")
    named = {"returns": returns}
    if isinstance(returns, str) and returns != "bundled":
        terms["reading"] = asdict(study.source.reading("returns"))
        if web.is_address(returns):
            terms["download"] = study.config["data"]["download"]
            named["cache"] = terms["download"]["cache"]
    return provenance.named_files(named) + archive.digest(terms)


def _refuse_stale_params(params: Config, conf: Config) -> None:
    lines = []
    for key in conf | params:
        written, wanted = params.get(key, "absent"), conf.get(key, "absent")
        if key.endswith("_target_"):
            written, wanted = current_target(written), current_target(wanted)
        if written != wanted:
            lines.append(f"  {key}: {written} in params.yaml, {wanted} in conf/")
    if lines:
        raise UserError(
            "\n".join(["params.yaml differs from conf/:", *lines[:10]])
            + "\nRun `indextrack params` to write it from conf/, or `dvc exp run -S key=value` to try a setting."
        )
