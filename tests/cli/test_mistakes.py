from pathlib import Path

import pytest

from cases import SMALL, refusal


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("windows.frist=2003", "Did you mean windows.first?"),
        ("+fund.welth=1", "fund.welth is not a setting"),
        ("fund.wealth=-1", "fund.wealth=-1 is not allowed"),
        ("method.ppo.anchor=nothing", "method.ppo.anchor=nothing is not allowed"),
        ("methods=[best]", "best is not a method"),
        ("costs=free", "costs/free"),
        ("costs.per_share={S9:1}", "names S9, which the data lacks"),
        ("windows.first=1990", "windows.first=1990 leaves nothing"),
        ("data.start=2002-10-01 method.ppo.anchor=adaptive", "ppo, window 2003: needs 252 periods of history"),
    ],
)
def test_a_mistake_ends_with_status_2_before_any_training(overrides, message, capsys):
    assert message in refusal(capsys, "run", *SMALL, *overrides.split())
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("data=files", "data.prices must be given"),
        ("data=files data.prices=a data.index=b", "a does not"),
    ],
)
def test_a_missing_file_is_named(overrides, message, capsys):
    assert message in refusal(capsys, "run", *overrides.split())
