"""The `indextrack` command. Nothing heavy is imported until a command needs it."""

import argparse
import io
import sys
from collections.abc import Sequence

from indextrack.cli.exits import reporting

_OVERRIDES = "settings as key=value; `indextrack config` lists them"
_FILES = "data=files data.prices=prices.csv data.index=index.csv"
ROLES = (
    *("prices", "index", "close", "volume", "caps", "vix", "rate", "fx", "returns"),
    *("holdings", "lots", "history", "membership", "weights", "benchmark", "sectors", "flows", "delistings", "actions"),
)
EXAMPLES = {
    "run": [
        f"{_FILES} preset=account",
        "'methods=[mm,rolling]' windows.first=2015",
        "-m 'methods=[adaptive]' limits.max_assets=5,10",
    ],
    "orders": [f"{_FILES} holdings=holdings.csv cash=2500", "cash=100000 limits.max_assets=5"],
    "outperform": ["scenario.margin=0.01"],
    "allocate": ["results/outperform/qd.npz --time 2 --wealth 130 --benchmark 125"],
    "inspect": ["prices.csv", "holdings.csv --as holdings --csv"],
    "init": ["my-study"],
    "config": ["preset=fund"],
    "params": [""],
    "log": ["results"],
    "ui": ["--port 5001"],
}


class _Version(argparse.Action):
    """argparse's own would look the version up for every command."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib import metadata

        print(f"indextrack {metadata.version('indextrack')}")
        parser.exit()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    if rest and ("overrides" not in options or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:  # overrides that followed an option
        options.overrides += rest
    if isinstance(sys.stdout, io.TextIOWrapper):  # assets' names may have any letters, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8")
    with reporting():
        from indextrack.cli import commands

        commands.BY_NAME[options.command](options)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("indextrack", description="Compare ways to follow an index, after real fees.")
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str, overrides: str | None = None) -> argparse.ArgumentParser:
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="\n  ".join(["examples:", *(f"indextrack {name} {each}".strip() for each in EXAMPLES[name])]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if overrides:
            command.add_argument("overrides", nargs="*", metavar="OVERRIDES", help=overrides)
        return command

    run = add("run", "compare methods in a backtest, and write its report", _OVERRIDES)
    add("orders", "list the trades for the last day of the data", _OVERRIDES)
    outperform = add("outperform", "study how to beat a benchmark", _OVERRIDES)
    for command in (run, outperform):
        command.add_argument("-m", "--multirun", action="store_true", help="sweep over comma-separated values")
    allocate = add("allocate", "ask a policy from `outperform` what to hold now")
    allocate.add_argument("policy", metavar="POLICY", help="such as results/outperform/qd.npz")
    for name, meaning in (("time", "years since the start"), ("wealth", "yours"), ("benchmark", "its wealth")):
        allocate.add_argument(f"--{name}", type=float, required=True, help=meaning)
    inspect = add("inspect", "show how a file is read, and what looks wrong in it")
    inspect.add_argument("file", metavar="FILE")
    inspect.add_argument("overrides", nargs="*", metavar="OVERRIDES", help="such as data.day_first=true data.table=2")
    inspect.add_argument("--csv", action="store_true", help="print only what was read, as a plain CSV file")
    meaning = f"what the file is meant to be: {', '.join(ROLES)}"
    inspect.add_argument("--as", dest="role", choices=ROLES, default="prices", metavar="ROLE", help=meaning)
    add("init", "make a DVC project for your own data").add_argument("folder", metavar="DIR")
    add("config", "print every setting with its value", _OVERRIDES)
    add("params", "write params.yaml from conf/, for DVC")
    log = add("log", "record a stored study in MLflow")
    log.add_argument("folder", metavar="OUT")
    log.add_argument("overrides", nargs="*", metavar="OVERRIDES", help="mlflow.uri=... mlflow.experiment=...")
    add("ui", "open MLflow's pages on this machine", "mlflow.uri=...").add_argument("--port", type=int, default=5000)
    return parser
