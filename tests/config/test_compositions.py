"""The short cut by which the other tests compose gives what Hydra gives."""

import pytest

from indextrack.config.compose import quoted

import compositions
from cases import QUICK, SMALL, TROUBLE, write

CASES = [
    [*SMALL, *QUICK, *TROUBLE, "methods=[mm]", "windows.first=null", "fund.wealth=1e6", "out=1.10"],
    [
        "costs.minimum=2",
        "preset=account",
        "costs=proportional",
        "limits.exclude=[A,0005]",
        "seed=1",
        "seed=2",
        "seed=1",
    ],
    ["costs.proportional=0.1", "costs.proportional={default:0.2}", "tax.rate=0.1"],
    ["fund.wealth=5", "fund={wealth:7}", "data=files", "data.prices=my prices (1).csv", "method.rolling.drift=false"],
]


@pytest.mark.parametrize("overrides", CASES)
def test_it_agrees_with_hydra(overrides):
    overrides = [quoted(override) for override in overrides]
    assert compositions.unresolved(overrides) == compositions.by_hydra(overrides)


def test_it_sees_an_edit_of_conf():
    for first in (2010, 2011):
        write("conf/config.yaml", f"windows: {{first: {first}}}\n")
        assert compositions.unresolved(["seed=1"])["windows"]["first"] == first
