import os
import signal
import threading
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats

from indextrack import run_outperformance
from indextrack.outperform import experiment
from indextrack.outperform.control import Allocator
from indextrack.outperform.experiment import density
from indextrack.outperform.paths import History, Paths
from indextrack.outperform.training import Trainer, share_behind
from indextrack.study.execution.processes import helping
from indextrack.study.outperformance import prepare

from cases import SMALL_SCENARIO, cli, refusal, study

SMALL = (*SMALL_SCENARIO, "mlflow.enabled=false")


def scenario(*overrides):
    return prepare(study(*SMALL, *overrides))[0]


@pytest.mark.parametrize("extra", [(), ("scenario.one_sided=true", "scenario.cost=0.002", "scenario.contribution=-3")])
def test_both_strategies_reach_the_margin_and_a_saved_policy_answers(extra, capsys):
    outcome = run_outperformance(*SMALL, *extra)
    table = pd.read_csv("results/outperformance.csv").set_index(["sample", "strategy"])
    assert list(table)[:6] == ["mean", "median", "p5", "p95", "cexp5", "underperform"]
    means = table.loc["train", "mean"]
    assert means[["ir", "qd"]].tolist() == pytest.approx([means["benchmark"] * np.exp(0.1)] * 2, rel=0.01)
    at_the_end = pd.read_csv("results/outperform/underperformance.csv").groupby(["sample", "strategy"]).last()
    assert at_the_end["underperform"].tolist() == pytest.approx(table.loc[at_the_end.index, "underperform"].tolist())
    heights = pd.read_csv("results/outperform/densities.csv").query("sample == 'train' and measure == 'wealth'")
    for name, own in heights.groupby("strategy"):
        assert np.average(own["value"], weights=own["density"]) == pytest.approx(means[name], rel=0.01)
    policy = outcome.policies["qd"]
    assert policy.weights(8, 250, 250)["Market"] > policy.weights(8, 330, 250)["Market"]  # a lead is protected
    cli("allocate", "results/outperform/qd.npz", "--time", 8, "--wealth", 260, "--benchmark", 250)
    assert f"Market,{round(policy.weights(8, 260, 250)['Market'], 4)}," in capsys.readouterr().out


def test_over_a_year_the_network_is_close_to_the_closed_form():
    settings = (
        "scenario=ground_truth",
        "scenario.rebalances=12",
        "scenario.paths=40000",
        "scenario.closed_form_steps=48",
    )
    table = (
        run_outperformance(*SMALL, *settings, "control.batch=1000", "control.steps=400")
        .table.set_index("strategy")
        .loc[:, "mean":"cexp5"]
    )
    for name in ("ir", "qd"):
        assert table.loc[name].tolist() == pytest.approx(table.loc[f"{name}_closed_form"].tolist(), rel=0.02)


def test_the_closed_forms_files_are_written_only_where_they_apply():
    folder = Path("results/outperform")
    names = "closed_form_allocations.csv", "insolvency.csv", "plots/closed_form_allocation.png", "plots/insolvency.png"
    outcome = run_outperformance(*SMALL, "scenario=ds0", "scenario.closed_form_steps=20")
    assert all((folder / name).exists() for name in names)
    assert "What the closed forms risk" in (folder / "report.html").read_text("utf-8")
    first = pd.read_csv(folder / names[0]).query("time == 0").set_index("strategy")["p80"]
    assert first["ir_closed_form"] > first["qd_closed_form"] > 0.5  # the paper's Theorem A.3
    insolvent = pd.read_csv(folder / names[1]).groupby("strategy")["insolvent"].last()
    assert (insolvent < outcome.table.set_index("strategy")["underperform"][insolvent.index]).all()
    run_outperformance(*SMALL)
    assert not any((folder / name).exists() for name in names)


def test_wealth_with_costs_by_hand():
    chosen = scenario("scenario.years=2", "scenario.rebalances=2", "scenario.cost=0.01", "scenario.contribution=[0,10]")
    halves = Allocator.new(chosen, (1.0, 1.0, 1.0), 2, np.random.default_rng(0))
    halves.parameters[-2].data.zero_()
    final = halves.run(chosen, torch.tensor([[[1.0, 2.0]], [[1.0, 1.0]]]), torch.ones(3, 1))
    half = 120 / 1.01 / 2  # then `half` of stock is sold and bought as bills, less the new money's share
    assert final.item() == pytest.approx(3 * half + 10 - 0.01 * half, rel=1e-6)


def test_the_share_behind_by_hand():
    chosen = scenario("scenario.years=2", "scenario.rebalances=2", "scenario.contribution=[0,10]")
    halves = Allocator.new(chosen, (1.0, 1.0, 1.0), 2, np.random.default_rng(0))
    halves.parameters[-2].data.zero_()
    growth = np.ones((2, 4, 2), np.float32)
    growth[:, :, 1] = [[2, 1, 1, 0.5], [1, 3, 1, 1]]  # wealth is 190, 130, 130, 100 and then 190, 260, 130, 100
    benchmark = np.array([[120] * 4, [135] * 4, [135] * 4], np.float32)
    assert share_behind(halves, chosen, Paths(growth, benchmark)).tolist() == [0, 0.75, 0.5]


def test_the_density_of_a_known_distribution():
    law = stats.lognorm(0.3, scale=300)
    middles, heights = density(law.ppf((np.arange(10**6) + 0.5) / 10**6))
    assert heights == pytest.approx(law.pdf(middles), rel=0.03)
    assert len(density(np.ones(100))[0]) == 0


def test_paths_are_real_and_come_from_their_own_period():
    months = pd.date_range("1957-02-01", "2018-11-01", freq="MS")
    nominal = pd.DataFrame(
        {"t30": 0.002, "MARKET": np.where(months.year < 2000, 0.01, -0.01), "inflation": 0.002}, months
    )
    chosen = scenario("scenario.contribution=0")
    history, rng = History(chosen, nominal), np.random.default_rng(0)
    for name, monthly in (("train", 1.01), ("test", 0.99)):
        paths, yearly = history.resampled(name, getattr(chosen, name), rng), (monthly / 1.002) ** 12
        np.testing.assert_allclose(paths.growth, np.broadcast_to([1, yearly], paths.growth.shape), rtol=1e-6)
        np.testing.assert_allclose(paths.benchmark[-1], 120 * ((1 + yearly) / 2) ** 10, rtol=1e-6)
    starts, actual = history.actual()
    assert starts.year.tolist() == list(range(1960, 2006, 5))
    assert (actual.growth[:, -3, 1] > 1).tolist() == [True] * 5 + [False] * 5


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("scenario.margin=0.2", "out of reach: everything in Market"),
        ("scenario.target_mean=400", "Give one of"),
        ("scenario=ds2", "scenario.returns must be given"),
        ("scenario.returns=absent.csv", "absent.csv"),
        ("scenario.assets=[T30,Gold]", "lacks Gold"),
        ("scenario.test.start='1990-01-01'", "must be after"),
        ("scenario.rebalances=7", "make them whole"),
    ],
)
def test_mistakes(setting, message, capsys):
    assert message in refusal(capsys, "outperform", *SMALL, setting)
    assert not Path("results/outperformance.csv").exists()


def test_a_second_process_changes_nothing(monkeypatch):
    alone = run_outperformance(*SMALL, "workers=1")
    fitted_here, fit = [], Trainer._descend
    monkeypatch.setattr(Trainer, "_descend", lambda self, steps: fitted_here.append(self.strategy) or fit(self, steps))
    helped = run_outperformance(*SMALL, "workers=2")
    assert fitted_here == ["ir"]
    pd.testing.assert_frame_equal(helped.table, alone.table, check_exact=True)
    assert helped.losses == alone.losses


def test_the_work_of_a_helper_that_dies_is_done_without_it():
    settings, control, returns = prepare(study(*SMALL))
    alone = experiment.run(settings, control, returns, 0)
    with helping(True, partial(time.sleep, 60)) as helper:
        (process,) = helper._processes.values()
        accepting = helper.submit
        dying = SimpleNamespace(submit=lambda *task: (accepting(*task), os.kill(process.pid, signal.SIGTERM))[0])
        for each in (dying, helper):  # it dies after it has accepted the task, and is then dead before the next
            assert experiment.run(settings, control, returns, 0, each).losses == alone.losses


def test_a_helper_that_is_ended_before_it_reads_a_large_task_leaves_no_thread():
    before = set(threading.enumerate())
    with helping(True, partial(time.sleep, 60)) as helper:
        task = helper.submit(len, bytes(10**7))
        while not task.running():
            time.sleep(0.01)
    assert not [each for each in set(threading.enumerate()) - before if each.name == "QueueFeederThread"]
