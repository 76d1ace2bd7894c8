"""A DVC project: params.yaml, which must say what conf/ says, and the stamps that tell DVC what has changed."""

import os
from dataclasses import asdict
from pathlib import Path

from indextrack import archive
from indextrack.config.build import build_target
from indextrack.config.compose import PARAMS, as_dvc_composes, compose, flatten, to_yaml
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.data.downloads import web
from indextrack.data.sources.source import Source
from indextrack.errors import UserError
from indextrack.moved import current_target
from indextrack.study import checks
from indextrack.study.dvc import experiments
from indextrack.study.storage import inputs, provenance
from indextrack.study.storage.folder import lasting_folder

_HEADER = "# Written from conf/ by `indextrack params`. Edit conf/, or use `dvc exp run -S key=value`.\n"
_MOST_LISTED = 20


def write_params() -> None:
    """In any other form than DVC's own, every experiment would seem to change the learners' settings."""
    archive.write_text(PARAMS, _HEADER + to_yaml(as_dvc_composes()))


def load_study(params: Config, may_refresh: bool) -> Study:
    """The study of params.yaml. One stage may refresh the downloads, and the others read what it got."""
    study = Study(params)
    if _is_a_copy():
        study = Study(experiments.with_absolute_paths(study.config, _paths(study)))
    if not isinstance(study.source, Source):  # a user's class needs only `load`
        return study
    download = study.source.download
    cache = lasting_folder() / Path(download.cache).expanduser() if _is_a_copy() else download.cache
    changed = asdict(download) | {"cache": str(cache), "refresh": download.refresh and may_refresh}
    study.source = build_target(study.config["data"] | {"download": changed}, "data")
    return study


def check(study: Study) -> None:
    """The pipeline's first stage. DVC cannot see the user's files or installed code, so their hashes go in stamps."""
    if "DVC_EXP_BASELINE_REV" not in os.environ:  # an experiment differs from conf/ on purpose
        _refuse_stale_params(flatten(study.config), flatten(compose()))
    if _is_a_copy():
        experiments.copy_untracked(_paths(study), study.out)
    refreshes = isinstance(study.source, Source) and study.source.download.refresh
    market = study.source.load() if refreshes else None
    stamps = _stamps(study)
    if market is not None:  # a user's own source does not list what it downloads
        stamps["data"] += archive.digest(market.to_state())
    folder = study.out / "stamps"
    verdict = archive.digest({"stamps": stamps, "config": study.config})
    if not (folder / "checked").exists() or (folder / "checked").read_text() != verdict:
        study.check()
        checks.check_study(study, study.source.load() if market is None else market)
    for name, stamp in (stamps | {"checked": verdict}).items():
        archive.write_text(folder / name, stamp)


def _is_a_copy() -> bool:
    return lasting_folder().resolve() != Path.cwd().resolve()


def _paths(study: Study) -> list[str]:
    """Every path that the pipeline may read, as the settings give it."""
    config = study.config
    of_the_source = study.source.locations() if isinstance(study.source, Source) else []
    known = [
        *of_the_source,
        *filter(None, [study.mandate.fund.flows, _returns(study)]),
        *_of_the_account(study).values(),
    ]
    classes = [config["data"], *(config["method"][name] for name in study.methods)]
    return [path for path in known if not web.is_address(path)] + inputs.possible_paths(classes)


def _of_the_account(study: Study) -> dict[str, str]:
    """The files of the account from which a backtest starts, by their roles."""
    paths = {"holdings": study.settings.holdings, "history": study.settings.history}
    return {role: path for role, path in paths.items() if path and study.starts_from_holdings}


def _returns(study: Study) -> str | None:
    """The path or the address of the scenario's returns, if it has one."""
    returns = study.config["scenario"].get("returns")
    return returns if isinstance(returns, str) and returns not in ("", "bundled") else None


def _stamps(study: Study) -> dict[str, str]:
    """The stamps by name. They cover the settings too, since DVC sees none that the package fills in."""
    config, flows, returns = study.config, study.mandate.fund.flows, _returns(study)
    scenario = {key: config[key] for key in ("scenario", "control")}
    scenario["file"] = returns and _as_read(study, "returns", study.source.path(returns))
    terms = study.terms | {"windows": config["windows"]}
    terms["file"] = flows and _as_read(study, "flows", Path(flows).expanduser())
    for role, path in _of_the_account(study).items():
        terms[role] = _as_read(study, role, Path(path).expanduser())
    of_the_source = study.source.inputs() if isinstance(study.source, Source) else []
    stamps = {
        "data": _class_stamp(study, config["data"]) + inputs.hash_inputs(of_the_source),
        "scenario": archive.digest(scenario),
        "computing": provenance.computing_code(),
        "installed": provenance.all_code(),
    }
    for name in study.methods:
        stamps[f"method-{name}"] = _class_stamp(study, config["method"][name]) + archive.digest(terms)
    return stamps


def _class_stamp(study: Study, node: Config) -> str:
    """The settings of a source or a method; and if it is the user's own, its code and its files."""
    return archive.digest(node) + provenance.outside_code(node) + inputs.hash_possible_paths(node, study.out)


def _as_read(study: Study, role: str, path: Path) -> str:
    """A file that is no part of the market, with the options under `data` and the code by which it is read."""
    return inputs.hash_inputs([path]) + archive.digest(asdict(study.source.reading(role))) + provenance.all_code()


def _refuse_stale_params(params: Config, conf: Config) -> None:
    lines = []
    for key in conf | params:
        written, wanted = params.get(key, "absent"), conf.get(key, "absent")
        if key.endswith("_target_"):
            written, wanted = current_target(written), current_target(wanted)
        if written != wanted:
            lines.append(f"  {key}: {written} in params.yaml, {wanted} in conf/")
    if not lines:
        return
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"  and {len(lines) - _MOST_LISTED} more; `indextrack config` prints those of conf/"]
    if PARAMS.read_text("utf-8").startswith(_HEADER):
        advice = "Run `indextrack params` to write it from conf/, or `dvc exp run -S key=value` to try a setting."
    else:  # DVC writes no header
        advice = (
            "It holds an experiment's settings, from `dvc exp run` or `dvc exp apply`. To keep them, write them into "
            "conf/ and run this again. To discard them, run `indextrack params`."
        )
    raise UserError("\n".join(["params.yaml differs from conf/:", *lines, advice]))
