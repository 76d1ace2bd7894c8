import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.request import url2pathname

import pandas as pd
import psutil
import pytest
from browsing import browser

from indextrack import StudyError, UserError, archive
from indextrack.config.study import MlflowSettings
from indextrack.methods import workspace
from indextrack.report import rates
from indextrack.study import following, stages, tasks
from indextrack.study.mlflow import store, views
from indextrack.study.mlflow.background import writing
from indextrack.study.mlflow.client import try_to_write
from indextrack.study.mlflow.recording import training_recorded
from indextrack.study.mlflow.ui import serve
from indextrack.study.session import opened

from cases import SMALL, SMALL_SCENARIO, TROUBLE, cli, command, free_port, is_listening, started, study, wait_for

ON = "mlflow.enabled=true"
IS_IN_SIGHT = """selector => {
    const cell = document.querySelector(selector), box = cell?.getBoundingClientRect();
    return cell && [box.left + 3, box.right - 3].every(x => cell.contains(document.elementFromPoint(x, box.top + 9)));
}"""


def client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or f"sqlite:///{Path('mlflow.db').absolute()}")


def runs(level, uri=None):
    experiment = client(uri).get_experiment_by_name("indextrack").experiment_id
    found = client(uri).search_runs([experiment], f"tags.level = '{level}'")
    return sorted(found, key=lambda run: run.info.run_name)


def statuses():
    return [(run.info.run_name, run.info.status) for run in runs("method")]


@pytest.mark.parametrize("ending", ["FINISHED", "FAILED"])
def test_the_curve_arrives_while_the_agent_still_trains(ending, monkeypatch):
    show, seen = workspace.show_curves, []

    def points():
        return [run for run in runs("window") if "train.error_of_adaptive" in run.data.metrics]

    def wait_for_the_first_point(*shown):
        show(*shown)
        if not seen:
            wait_for(points)
            seen.extend(points())
        elif ending == "FAILED":
            raise RuntimeError("out of memory")

    monkeypatch.setattr(workspace, "show_curves", wait_for_the_first_point)
    monkeypatch.setattr(following, "_PAUSE_SECONDS", 0.05)
    stages.run(study("methods=[equal]", "windows.first=2004", ON))  # so that there is a database to ask
    with pytest.raises(StudyError) if ending == "FAILED" else ExitStack():
        stages.run(study("methods=[ppo]", "windows.first=2004", ON))
    (during,), (after,) = seen, points()
    assert (during.info.status, after.info.status, after.info.run_id) == ("RUNNING", ending, during.info.run_id)
    assert "score" not in during.data.metrics
    if ending == "FINISHED":
        assert [point.step for point in client().get_metric_history(after.info.run_id, "train.error")] == [
            0,
            256,
            512,
            768,
        ]


def test_the_papers_agent_also_shows_its_curves_as_it_trains(monkeypatch):
    show = workspace.show_curves

    def show_and_wait(*shown):
        show(*shown)
        wait_for(lambda: [run.info.status for run in runs("window") if "train.loss" in run.data.metrics] == ["RUNNING"])
        raise KeyboardInterrupt

    monkeypatch.setattr(workspace, "show_curves", show_and_wait)
    monkeypatch.setattr(following, "_PAUSE_SECONDS", 0.05)
    stages.run(study("methods=[equal]", "windows.first=2004", ON))  # so that there is a database to ask
    with pytest.raises(KeyboardInterrupt):
        stages.run(study("methods=[ppo_paper]", "windows.first=2004", "method.ppo_paper.rounds=200000", ON))


def test_a_stage_that_only_trains_leaves_its_runs_waiting_or_failed(monkeypatch):
    def train(*overrides):
        with writing(True) as writer, opened(study("methods=[ppo]", "windows.first=2004", ON, *overrides)) as session:
            stages.download(session)
            with training_recorded(session, ["ppo"], writer):
                stages.train(session, ["ppo"])
                wait_for(lambda: len(runs("window")) == 2 + len(overrides))

    monkeypatch.setattr(following, "_PAUSE_SECONDS", 0.05)
    stages.run(study("methods=[equal]", "windows.first=2004", ON))  # so that there is a database to ask
    train()
    with pytest.raises(UserError, match="its training diverged"):
        train("method.ppo.training.learning_rate=1e9")
    for level in ("method", "window"):
        assert sorted(run.info.status for run in runs(level)) == ["FAILED", "FINISHED", "SCHEDULED"]


def test_runs_are_nested_complete_and_survive_a_move(monkeypatch, tmp_path):
    Path("here").mkdir()
    monkeypatch.chdir("here")
    found = stages.run(study("methods=[equal,ppo]", ON))
    (_, parent), children = runs("method"), runs("window")
    assert [run.info.run_name for run in children] == ["equal 2003", "equal 2004", "ppo 2003", "ppo 2004"]
    assert children[-1].data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert parent.data.metrics["rte"] == pytest.approx(found.by_window("rte")["ppo"].mean())
    assert parent.data.params["method.ppo.blend"] == "0.0"
    assert {"code_version", "data_hash"} <= set(parent.data.tags)
    assert len(client().get_metric_history(children[-1].info.run_id, "train.error")) == 4
    for key, column in (("tracking_error_bp", "tracking_error"), ("costs_bp", "cost")):
        assert parent.data.metrics[key] == round(10_000 * rates.summary(found)[column][1], 2)
    curve = client().get_metric_history(parent.info.run_id, "held_out_gap_bp")
    assert [point.value for point in curve] == pytest.approx(found.curves.groupby("step")["error"].mean().tolist())

    (tmp_path / "here").rename(tmp_path / "there")
    monkeypatch.chdir(tmp_path / "there")
    stages.run(study("methods=[equal,ppo]", ON))
    assert (len(runs("method")), len(runs("window"))) == (2, 4)
    for level, name in (("method", "report.html"), ("window", "weights.csv")):
        assert Path(url2pathname(runs(level)[0].info.artifact_uri.removeprefix("file://")), name).exists()


def test_interrupted_runs_end_and_resumed_ones_are_not_repeated(monkeypatch):
    Path("raise").touch()
    with pytest.raises(StudyError):
        stages.run(study(*TROUBLE, ON))
    assert statuses() == [("equal", "FINISHED"), ("trouble", "FAILED")]
    assert "rte" not in runs("method")[1].data.metrics
    Path("raise").unlink()

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(stages, "train", interrupt)
        stages.run(study(*TROUBLE, ON))
    assert statuses() == [("equal", "KILLED"), ("trouble", "KILLED")]

    client().update_run(runs("method")[1].info.run_id, status="RUNNING")  # as kill -9 leaves it
    stages.run(study("methods=[equal]", ON))
    assert statuses() == [("equal", "FINISHED"), ("trouble", "KILLED")]
    stages.run(study(*TROUBLE, ON))
    assert statuses() == [("equal", "FINISHED"), ("trouble", "FINISHED")]
    assert len(runs("window")) == 4


def test_an_interrupted_study_records_the_windows_that_it_finished(monkeypatch):
    evaluate = tasks.evaluate

    def interrupt_2004(market, task, scratch):
        if task.id.window.name == 2004:
            raise KeyboardInterrupt
        return evaluate(market, task, scratch)

    monkeypatch.setattr(tasks, "evaluate", interrupt_2004)
    with pytest.raises(KeyboardInterrupt):
        stages.run(study("methods=[equal]", ON))
    assert statuses() == [("equal", "KILLED")]
    assert [(run.info.run_name, run.info.status) for run in runs("window")] == [("equal 2003", "FINISHED")]


def settings(uri=None):
    return MlflowSettings(enabled=True, uri=uri, experiment="indextrack")


def test_a_new_database_with_options_odd_keys_and_a_deleted_experiment(monkeypatch):
    rename = Path.replace

    def as_on_windows(path, target):
        assert str(path.absolute()) not in [file.path for file in psutil.Process().open_files()]
        return rename(path, target)

    params = {"lot.トヨタ": 1, "lot.ソニー": 2, "lot.A&B": 3, "lot.A/B": 4, "lot.A_B": 5}

    def record(found):
        found.start("key", "name", {"level": "method"})
        found.log("key", params)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    chosen = settings("sqlite:///mlflow.db?timeout=30")
    assert try_to_write(chosen, Path(), record) is None
    assert not list(Path().glob(".draft*")) and not list(Path().glob("*timeout*"))
    (run,) = runs("method")
    assert sorted(run.data.params.values()) == list("12345") and run.data.params["lot.ソニー"] == "2"
    client().delete_experiment(run.info.experiment_id)
    assert "restore it" in try_to_write(chosen, Path(), record)


def test_other_peoples_experiments_in_the_database_stay_as_they_are(tmp_path):
    def record(found):
        found.start("key", "name", {"level": "method"})
        found.attach("key", "note.txt", "text")

    def theirs():
        found = [client().get_experiment_by_name(name) for name in ("apart", "shared")]
        uris = [run.info.artifact_uri for run in client().search_runs([each.experiment_id for each in found])]
        return [(each.artifact_location, each.tags) for each in found], [uri.rsplit("/", 2)[0] for uri in uris]

    assert try_to_write(settings(), Path(), record) is None
    elsewhere = (tmp_path / "theirs/mlartifacts").as_uri()
    for name in ("apart", "shared"):
        client().create_run(client().create_experiment(name, elsewhere))
    for _ in range(2):
        assert try_to_write(MlflowSettings(enabled=True, uri=None, experiment="shared"), Path(), record) is None
    assert theirs() == ([(elsewhere, {})] * 2, [elsewhere] * 3)


def test_without_a_database_the_ui_names_the_command_that_makes_one():
    with pytest.raises(UserError, match="`indextrack log pulled`"):
        serve(settings(), 5000, Path("pulled"))


@pytest.mark.parametrize("part", ["", "study"])
def test_a_temporary_dvc_experiment_records_in_the_project(part, tmp_path, monkeypatch):
    copy = tmp_path / ".dvc/tmp/exps/one"
    for name in (".dvc", "study"):
        (copy / name).mkdir(parents=True)
    monkeypatch.chdir(copy / part)
    monkeypatch.setenv("DVC_ROOT", str(tmp_path))
    assert store.tracking_uri(settings()) == f"sqlite:///{(tmp_path / part).as_posix()}/mlflow.db"


def test_a_password_among_the_options_is_redacted():
    uri = "postgresql://me:one@host/db?password=two&sslpassword=three&sslmode=require"
    assert store.redacted(uri) == "postgresql://host/db?sslmode=require"


def test_on_windows_the_ui_is_a_child_process(monkeypatch):
    assert try_to_write(settings(), Path(), lambda runs: None) is None
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="7"):
        patch.setattr(subprocess, "run", lambda command, **_: subprocess.CompletedProcess(command, 7))
        patch.setattr(os, "execve", None)
        patch.setattr(sys, "platform", "win32")
        serve(settings(), 5000, Path())


def test_the_ui_brings_an_older_database_up_to_date(monkeypatch, capsys):
    def record(found):
        found.start("key", "name", {"level": "method"})
        found.log("key", {}, [("rte", 0.001, 0)])

    assert try_to_write(settings(), Path(), record) is None
    experiment = runs("method")[0].info.experiment_id
    client().set_experiment_tag(experiment, "mlflow.sharedViewState.methods", "{}")
    monkeypatch.setattr(os, "execve", lambda *_: None)
    serve(settings(), 5000, Path("results"))
    said = capsys.readouterr()
    assert "viewStateShareKey=methods" in said.out and "`indextrack log results`" in said.err
    assert client().get_experiment(experiment).tags == views.TAGS
    assert max(map(len, views.TAGS.values())) <= 5000  # the most that every server takes


def test_runs_that_start_together_on_a_new_database_do_not_race(warm_python):
    with ExitStack() as stack:
        run = warm_python, "-m", "indextrack", "run", *SMALL, "methods=[equal]", ON
        together = [[*run, f"out=out{number}"] for number in range(2)]
        started_runs = [stack.enter_context(started(each, stderr=subprocess.PIPE, text=True)) for each in together]
        said = "".join(run.communicate()[1] for run in started_runs)
        assert "Warning" not in said, said
    assert statuses() == [("equal", "FINISHED")] * 2


def test_results_outlive_a_server_that_is_down_and_are_logged_later(capsys, monkeypatch):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    cli("run", *SMALL, "methods=[equal]", ON, f"mlflow.uri=http://me:secret@127.0.0.1:{port}")
    cli("outperform", *SMALL_SCENARIO, f"mlflow.uri={uri}")
    warnings = capsys.readouterr().err
    assert warnings.count("record them later with `indextrack log") == 2
    assert "secret" not in warnings
    assert not [path for path in Path("results").glob("*.*") if b":secret@" in path.read_bytes()]

    options = ["--host", "127.0.0.1", "--port", port, "--workers", 1, "--backend-store-uri", "sqlite:///server.db"]
    server = [sys.executable, "-m", "mlflow", "server", *options]
    with started(server, env=os.environ | store.ENVIRONMENT, stderr=subprocess.DEVNULL):
        wait_for(lambda: is_listening(port))
        for _ in range(2):
            cli("log", "results", f"mlflow.uri={uri}")
        (parent,), (outperform,) = runs("method", uri), runs("outperform", uri)
        assert parent.data.metrics["rte"] == pytest.approx(pd.read_csv("results/results.csv")["rte"].mean())
        assert [each.path for each in client(uri).list_artifacts(parent.info.run_id)] == ["report.html"]
        assert len(runs("window", uri)) == 2
        assert outperform.data.metrics["test.qd.mean"] == pytest.approx(
            pd.read_csv("results/outperformance.csv")["mean"].iloc[-1]
        )


def test_a_sweep_is_compared_at_the_address_that_ui_prints():
    cli("run", "-m", *SMALL, ON, "methods=[rolling]", "limits.max_assets=2,5")
    names = ["rolling limits.max_assets=2", "rolling limits.max_assets=5"]
    assert [run.info.run_name for run in runs("method")] == names
    window = runs("window")[0]
    assert {each.path for each in client().list_artifacts(window.info.run_id)} == {"2003-0.npz", "weights.csv"}
    assert window.inputs.dataset_inputs[0].dataset.name == "synthetic"
    assert window.data.tags["mlflow.source.name"] == "indextrack"
    seconds = archive.load(Path("results/0/backtests/rolling/2003-0.npz"), "backtest")["seconds"]
    assert window.info.end_time - window.info.start_time == round(1000 * seconds)

    port = free_port()
    with started(command("ui", "--port", port), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as ui:
        address = ui.stdout.readline().split()[-1]
        with browser(1400, 800) as page:
            wait_for(lambda: is_listening(port))
            page.goto(address)
            page.get_by_text(names[0]).first.wait_for(timeout=90_000)
            for key in ("score", "tracking_error_bp", "costs_bp"):
                page.wait_for_function(IS_IN_SIGHT, arg=f".ag-cell[col-id='metrics.`{key}`']")
            shown = page.inner_text(".ag-root")
            page.locator("label:has(input[value=CHART])").click()
            page.get_by_text("In the test").first.wait_for()
    score = pd.read_csv("results/1/summary.csv")["score"][0]
    costs = runs("method")[1].data.metrics["costs_bp"]
    assert all(text in shown for text in (names[1], f"{score:.6f}"[:5], f"{costs:g}"))
    assert "rolling 2003" not in shown and runs("method")[1].data.tags["years"] in shown
