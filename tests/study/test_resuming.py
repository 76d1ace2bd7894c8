import errno
import os
import shutil
import signal
import subprocess
import threading
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack import StudyError, archive
from indextrack.methods.learning import training
from indextrack.study import stages
from indextrack.study.storage import folder as store
from indextrack.study.storage.inputs import hash_possible_paths

from cases import SMALL, TROUBLE, cli, command, started, study, wait_for, write


def results(out="results"):
    return Path(out, "results.csv").read_bytes()


def fits():
    """The years fitted since the last call."""
    years = sorted(Path("fits").read_text().split())
    Path("fits").write_text("")
    return years


@pytest.fixture(scope="module")
def shared_study(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("shared")):
        stages.run(study(*TROUBLE, "out=undisturbed"))
        assert fits() == ["2003", "2004"]
        return Path.cwd()


@pytest.fixture
def undisturbed(shared_study, in_an_empty_folder):
    shutil.copytree(shared_study, ".", dirs_exist_ok=True)
    return results("undisturbed")


def test_a_failed_window_is_named_keeps_the_others_and_enters_no_mean(undisturbed, capsys):
    Path("raise").touch()
    with pytest.raises(SystemExit) as ended:
        cli("run", *SMALL, *TROUBLE)
    shown = capsys.readouterr()
    assert ended.value.code == 1
    assert "trouble, window 2004, seed 0: ZeroDivisionError: as asked" in shown.err
    assert "equal has a score of" in shown.out
    summary = pd.read_csv("results/summary.csv", index_col=0)
    assert summary["failed"].to_dict() == {"equal": 0, "trouble": 1}
    assert np.isnan(summary.loc["trouble", "rte"])
    assert "Not ranked, because some windows failed: trouble" in Path("results/report.html").read_text()
    Path("raise").unlink()
    fits()
    stages.run(study(*TROUBLE))
    assert (fits(), results()) == (["2004"], undisturbed)


def test_a_study_in_which_everything_fails_says_so():
    Path("raise").touch()
    with pytest.raises(StudyError, match="window 2004"):
        stages.run(study(*TROUBLE, "methods=[trouble]", "windows.first=2004"))
    assert "No method finished" in Path("results/report.html").read_text()


def test_damaged_and_stale_pieces_are_redone(undisturbed):
    path = Path("undisturbed/policies/trouble/2003-0.npz")
    path.write_bytes(path.read_bytes()[:-40])
    Path("undisturbed/backtests/equal/2004-0.npz").write_bytes(b"")
    stages.run(study(*TROUBLE, "out=undisturbed"))
    assert (fits(), results("undisturbed")) == (["2003"], undisturbed)
    for change in ("data.seed=1", "fund.wealth=1e6"):
        stages.run(study(*TROUBLE, "out=undisturbed", change))
        assert fits() == ["2003", "2004"]


def test_no_output_changes_a_fingerprint():
    settings = *TROUBLE, "windows.first=2004", "+method.trouble.when=equal", "out=equal"  # both methods say `equal`
    write("equal/views.csv", "1")
    for _ in range(2):
        assert len(stages.run(study(*settings)).table) == 2
    assert fits() == ["2004"]
    write("equal/views.csv", "2")  # the user's own file there is an input all the same
    stages.run(study(*settings))
    assert fits() == ["2004"]


@pytest.mark.parametrize("setting", ["results/policies/own.txt", "mlartifacts/run", "."])
@pytest.mark.parametrize("is_nested", [False, True])
def test_a_file_that_a_users_class_names_counts_wherever_it_lies(setting, is_nested):
    node = {"_target_": "indextrack.Ours", "path": setting} if is_nested else setting
    file, hashes = setting if setting.endswith(".txt") else f"{setting}/own.txt", set()
    for text in "ab":
        write(file, text)
        hashes.add(hash_possible_paths({"_target_": "mine.Own", "inner": node}, Path("results")))
    assert len(hashes) == 2


def test_a_file_that_a_method_writes_itself_does_not_lose_its_results():
    assert len(stages.run(study(*TROUBLE, "methods=[trouble]", "+method.trouble.when=fits")).table) == 2


@pytest.mark.parametrize("continuous", [False, True])
def test_a_window_that_goes_missing_is_an_error(continuous, monkeypatch):
    save = store.ResultsFolder.save

    def lose_2003(folder, record, task_id):
        if (record.kind, task_id.window.name) != ("backtest", 2003):
            save(folder, record, task_id)

    monkeypatch.setattr(store.ResultsFolder, "save", lose_2003)
    with pytest.raises(StudyError, match="equal, window 2003, seed 0: its stored backtest was removed"):
        stages.run(study("methods=[equal]", f"fund.continuous={continuous}"))


def test_a_full_disk_ends_the_run_and_loses_nothing(undisturbed, monkeypatch, capsys):
    def full_after_the_first_window(descriptor):
        if Path("results/policies/trouble/2004-0.npz").exists():  # the longest goes first
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr(archive.os, "fsync", full_after_the_first_window)
        cli("run", *SMALL, *TROUBLE)
    assert ended.value.code == 1
    assert "No space left" in capsys.readouterr().err
    assert not list(Path("results").rglob(".draft-*"))
    fits()
    stages.run(study(*TROUBLE))
    assert (fits(), results()) == (["2003"], undisturbed)


def test_a_dead_worker_is_replaced(undisturbed):
    Path("die once").touch()
    stages.run(study(*TROUBLE, "workers=2"))
    assert not Path("die once").exists()
    assert results() == undisturbed


def test_an_idle_worker_evaluates_while_the_last_fit_runs(undisturbed):
    Path("hang").touch()
    Path("in 2003").touch()
    with started(command("run", *SMALL, *TROUBLE, "workers=2"), stderr=subprocess.DEVNULL) as run:
        wait_for(Path("results/backtests/equal/2004-0.npz").exists)
        assert not Path("results/policies/trouble/2003-0.npz").exists()
        Path("hang").unlink()
        assert run.wait() == 0
    assert (fits(), results()) == (["2003", "2004"], undisturbed)


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_run_carries_on(undisturbed, how, status):
    Path("hang").touch()
    Path("in 2003").touch()  # which is fitted last
    with started(command("run", *SMALL, *TROUBLE), stderr=subprocess.DEVNULL) as run:
        wait_for(Path("hanging").exists)
        os.kill(run.pid, how)
        assert run.wait() == status
    Path("hang").unlink()
    fits()
    stages.run(study(*TROUBLE))
    assert (fits(), results()) == (["2003"], undisturbed)


@pytest.mark.parametrize("name", ["ppo", "direct", "ppo_paper"])
def test_training_resumes_from_its_checkpoint(name, monkeypatch):
    settings = f"methods=[{name}]", f"method.{name}.rounds=3", "windows.first=2004"
    stages.run(study(*settings, "out=undisturbed"))
    save, saved = training.workspace.save_checkpoint, []

    def save_and_stop_once(state):
        save(state)
        saved.append(state["progress"]["rounds"])
        if len(saved) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(training, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(training.workspace, "save_checkpoint", save_and_stop_once)
    with pytest.raises(KeyboardInterrupt):
        stages.run(study(*settings))
    stages.run(study(*settings))
    assert (saved, results()) == ([1, 2], results("undisturbed"))
    assert not Path("results/scratch").exists()


def test_a_second_run_waits_for_the_folder(capsys):
    second, heard = threading.Thread(target=stages.run, args=[study("methods=[equal]")]), []
    with store.locked(Path("results").absolute()):
        second.start()
        wait_for(lambda: heard.append(capsys.readouterr().err) or "Waiting for another run" in "".join(heard))
        assert not Path("results/market.npz").exists()
    second.join()
    assert results()


def test_seeds_repeat_the_stochastic_methods_which_share_their_anchors(monkeypatch):
    from indextrack.methods.anchored.tilting.anchors import Anchor

    survey, surveys = Anchor.observe_days, []
    monkeypatch.setattr(Anchor, "observe_days", lambda *arguments: surveys.append(1) or survey(*arguments))
    anchors = "method.ppo.anchor=rolling", "method.direct.anchor=rolling"
    found = stages.run(study("methods=[equal,ppo,direct]", *anchors, "seeds=2", "windows.first=2004"))
    summary, errors = found.summary.set_index("method"), found.table.query("method == 'ppo'")["rte"]
    assert summary["seeds"].to_dict() == {"equal": 1, "ppo": 2, "direct": 2}
    assert summary.loc["ppo", "rte_seed_std"] == pytest.approx(np.ptp(errors) / 2**0.5)
    assert len(surveys) == 1
