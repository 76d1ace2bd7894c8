import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import indextrack

from cases import QUICK, SMALL, shell


def test_a_study_on_dataframes_equals_one_on_their_source():
    prices, index = indextrack.load_market(*SMALL).to_frames()
    market = indextrack.load_market(prices=prices, index=index)
    direct, from_frames = (indextrack.run_study(*SMALL, "methods=[mm]", market=each) for each in (None, market))
    assert from_frames.table["rte"].tolist() == pytest.approx(direct.table["rte"].tolist())
    assert indextrack.read_results("results").table.equals(from_frames.table)
    prices.iloc[5, 0] = -1
    with pytest.raises(indextrack.UserError, match=prices.columns[0]):
        indextrack.load_market(prices=prices, index=index)


def test_every_public_name_loads():
    assert [getattr(indextrack, name).__name__ for name in indextrack.__all__] == indextrack.__all__


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
def test_the_registered_environment_scores_an_agent_that_does_nothing_as_its_anchor():
    env = gymnasium.make("indextrack.envs:IndexTracking-v0", overrides=[*SMALL, *QUICK]).unwrapped
    check_env(env)
    figures = env.backtest(lambda observation: np.zeros(env.action_space.shape))
    assert figures["rte"] == pytest.approx(indextrack.run_study(*SMALL, "methods=[rolling]").table["rte"][0])


def test_help_imports_nothing_heavy_and_a_convex_study_no_torch():
    script = f"""
import contextlib, sys
from indextrack.cli.main import main
with contextlib.suppress(SystemExit):
    main(["--help"])
print(sorted({{"numpy", "pandas", "hydra"}} & set(sys.modules)))
main(["run", *{SMALL}, "methods=[equal,mm]"])
print(sorted({{"torch", "cvxpy", "mlflow", "distributed"}} & set(sys.modules)))
"""
    assert shell([sys.executable, "-c", script]).splitlines().count("[]") == 2
