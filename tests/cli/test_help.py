import shlex
from importlib import metadata

import pytest

from indextrack.cli import main
from indextrack.study import sweep

from cases import cli


def printed(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        cli(*arguments)
    return capsys.readouterr().out


def test_the_version(capsys):
    assert printed(capsys, "--version") == f"indextrack {metadata.version('indextrack')}\n"


@pytest.mark.parametrize("name", main.EXAMPLES)
def test_each_command_has_examples_that_parse(name, capsys):
    lines = [line for line in printed(capsys, name, "--help").splitlines() if line.startswith("  indextrack ")]
    assert lines
    for line in lines:
        options = main._parser().parse_args(shlex.split(line)[1:])
        assert sweep.expand(getattr(options, "overrides", []))
