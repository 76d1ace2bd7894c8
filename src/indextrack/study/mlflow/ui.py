"""MLflow's own pages, opened on a table of the methods."""

import os
import subprocess
import sys
from pathlib import Path

from indextrack.config.study import MlflowSettings
from indextrack.errors import UserError
from indextrack.messages import say
from indextrack.study.mlflow import views
from indextrack.study.mlflow.store import (
    ENVIRONMENT,
    import_mlflow,
    log_command,
    redacted,
    relocate,
    sqlite_file,
    tracking_uri,
)


def serve(settings: MlflowSettings, port: int, out: Path) -> None:
    """Become MLflow's own UI, on this machine only. `out` is the study's folder, for messages."""
    remedy = f"run a study first, or record a stored one, as after `dvc pull`, with `{log_command(settings, out)}`"
    uri = tracking_uri(settings)
    if uri.startswith("http"):
        raise UserError(f"The runs are on a tracking server; open {redacted(uri)} in a browser.")
    database = sqlite_file(uri)
    if database:
        if not database.exists():
            raise UserError(f"{database} does not exist; {remedy}.")
        relocate(database)
    for title, page in _pages(settings, out, remedy).items():
        print(f"{title} http://127.0.0.1:{port}/{page}", flush=True)
    options = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    # The server's own lines would bury these addresses, and name one that opens on no runs.
    command = [sys.executable, "-m", "mlflow", "ui", *options, "--uvicorn-opts", "--log-level warning"]
    environment = ENVIRONMENT | dict(os.environ)
    if sys.platform == "win32":  # there, exec returns to the prompt and leaves a server that Ctrl+C cannot stop
        sys.exit(subprocess.run(command, env=environment, check=False).returncode)
    os.execve(sys.executable, command, environment)


def _pages(settings: MlflowSettings, out: Path, remedy: str) -> dict[str, str]:
    """The pages to open, behind the words that lead up to each."""
    import_mlflow()
    from mlflow import MlflowClient

    uri, name = tracking_uri(settings), settings.experiment
    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        known = ", ".join(each.name for each in client.search_experiments())
        raise UserError(f"{redacted(uri)} has no experiment {name}, only {known}. Set mlflow.experiment; or {remedy}.")
    page = f"#/experiments/{experiment.experiment_id}/runs?workflowType=machine_learning"
    if not views.renew(client, experiment):
        return {"Open": page}
    methods = client.search_runs([experiment.experiment_id], "tags.level = 'method'")
    if any("rte" in run.data.metrics and "costs_bp" not in run.data.metrics for run in methods):
        say(
            "Warning: An earlier version recorded some runs, so their columns in basis points are empty. "
            f"To fill them in, record each study's folder again, as in `{log_command(settings, out)}`."
        )
    return {
        "Open": f"{page}&viewStateShareKey=methods",
        "Each window's learning curve, while it trains:": f"{page}&viewStateShareKey=training&compareRunsMode=CHART",
    }
