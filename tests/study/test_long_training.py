"""What a training of days needs: a checkpoint to extend, and the time left on the bar."""

import re
from pathlib import Path

import pytest

from indextrack import UserError, archive
from indextrack.config.compose import compose
from indextrack.market.windows import Window
from indextrack.methods import workspace
from indextrack.methods.learning import training
from indextrack.methods.paper_agent.ppo import PaperAgent
from indextrack.study import following, stages
from indextrack.study.mlflow.recording import _points
from indextrack.study.progress import training_bar
from indextrack.study.storage.records import TaskId

from cases import study, wait_for


@pytest.fixture
def train(monkeypatch):
    """Runs a study, and returns how many rounds it trained, and its results."""
    rounds, run_round = [], PaperAgent.run_round
    monkeypatch.setattr(PaperAgent, "run_round", lambda *arguments: rounds.append(1) or run_round(*arguments))
    monkeypatch.setattr("indextrack.report.files.write_all", lambda *_: None)

    def run(settings, *more):
        rounds.clear()
        own = (f"method.ppo_paper.{each}" for each in f"keep_checkpoint=true {settings}".split())
        results = stages.run(study("methods=[ppo_paper]", "windows.first=2004", *own, *more))
        return len(rounds), (results.table.to_csv(), results.curves.to_csv())

    return run


def kept_rounds():
    return sorted(int(path.stem.split("-")[1]) for path in Path("results/checkpoints").iterdir())


@pytest.mark.parametrize(("budget", "last_rounds"), [((), 0), (("budget=laptop",), 5)])
def test_more_rounds_carry_on_and_end_as_one_training(train, budget, last_rounds):
    _, at_once = train("rounds=5", "out=at_once", *budget)
    train("rounds=3", *budget)
    assert train("rounds=5", *budget) == (2 + last_rounds, at_once)
    assert kept_rounds() == [5]


def test_only_the_same_training_carries_on_and_a_longer_one_is_kept(train):
    train("rounds=3")
    assert train("rounds=3 threads=2")[0] == 0
    assert train("rounds=2")[0] == 2
    assert train("rounds=4 learning_rate=0.1")[0] == 4
    assert train("rounds=4", "seed=1")[0] == 4
    assert train("rounds=4", "costs=none")[0] == 4
    assert kept_rounds() == [2, 3, 4, 4, 4]


def test_a_stopped_training_can_be_finished_with_fewer_rounds(train, monkeypatch):
    save = workspace.Kept.save

    def save_and_stop(kept, state, rounds):
        save(kept, state, rounds)
        if rounds == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(training, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(training, "_TRAINING_PER_WRITING", 0)
    monkeypatch.setattr(workspace.Kept, "save", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        train("rounds=200000")
    assert (train("rounds=3")[0], kept_rounds()) == (1, [3])


def test_a_damaged_checkpoint_is_trained_again(train):
    _, first = train("rounds=3", "out=first")
    train("rounds=2")
    (path,) = Path("results/checkpoints").iterdir()
    path.write_bytes(path.read_bytes()[:-100])
    assert train("rounds=3") == (3, first)


def test_a_cluster_is_said_to_keep_no_checkpoint(capsys):
    study("preset=vay", "scheduler=tcp://127.0.0.1:1").check()
    assert "method.ppo_paper.keep_checkpoint: on a cluster" in capsys.readouterr().err


def test_the_full_budget_is_the_presets_own():
    assert compose(["preset=peng", "budget=full"]) == compose(["preset=peng"])
    with pytest.raises(UserError, match="leave it out"):
        compose(["budget=null"])


def test_the_fit_shows_how_far_it_has_come(train, monkeypatch):
    shown = []
    monkeypatch.setattr(training, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(training, "_TRAINING_PER_WRITING", 0)
    train("rounds=2")
    monkeypatch.setattr(workspace, "show_curves", lambda curves, *shares: shown.append((len(curves["loss"]), *shares)))
    train("rounds=4")
    assert shown == [(3, 0.75, 0.5), (4, 1.0, 0.5)]


def test_the_time_left_follows_the_pace_of_the_fits_since_they_resumed(monkeypatch, capsys):
    """Half a window came from a checkpoint. A quarter takes an hour, so the other 1.25 take five."""
    task_ids, now, heard = [TaskId("agent", Window(year, 0, 1, 2), 0, "", str(year), "") for year in (1, 2)], [0.0], []
    monkeypatch.setattr("tqdm.std.time", lambda: now[0])
    monkeypatch.setattr(following, "_PAUSE_SECONDS", 0.01)
    stale = {"fingerprint": "2", "curves": {}, "done": 0.9, "resumed": 0.0}
    archive.save(workspace.Workspace(Path("scratch"), "", "2").curves, "set of curves", stale)
    with training_bar(task_ids, Path("scratch")), workspace.using(workspace.Workspace(Path("scratch"), "", "1")):
        now[0] = 3600.0
        workspace.show_curves({}, 0.75, 0.5)
        wait_for(lambda: heard.append(capsys.readouterr().err) or "0.75/2" in "".join(heard))
    assert re.search(r"0\.75/2 windows \[1:00:00 so far, (5:00:00|4:59:59) left]", "".join(heard))


def test_mlflow_gets_a_long_curve_thinned_and_the_same_points_as_it_grows():
    def steps(count):
        return [step for _, _, step in _points({"step": range(count), "loss": [0.0] * count})]

    assert steps(1000) == list(range(1000))
    assert len(steps(200_000)) < 3000 and steps(200_000)[-1] == 199_999
    assert set(steps(12_345)) - set(steps(200_000)) == {12_344}
