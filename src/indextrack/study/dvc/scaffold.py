"""A new DVC project for the user's own data."""

import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

from indextrack.config.defaults import template
from indextrack.errors import UserError
from indextrack.study.dvc.project import write_params

_IGNORED = ["__pycache__/", "/results/", "/downloads/", "/mlflow.db*", "/mlartifacts/", "/dvc_plots/", "/.venv/"]
_HIDDEN_FROM_DVC = ["__pycache__/", "site-packages/"]  # an installed indextrack holds a dvc.yaml of its own
_README = """\
# An index-tracking study

With the environment that has indextrack active, `dvc repro` runs the study and writes `results/report.html`.

To use your own data:

1. In `conf/config.yaml`, change `data: bundled` to `data: files`.
2. In `conf/data/files.yaml`, give the paths `prices` and `index`.
3. Run `indextrack params`, and then `dvc repro`.

After a first `git commit`, `dvc exp run -S key=value` tries a setting, and `dvc exp show` compares the tries.
"""


def init(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file; name a folder.")
    parts = ("conf", "pipeline", "dvc.yaml", "params.yaml", ".dvc")
    if taken := [name for name in parts if (folder / name).exists()]:
        raise UserError(f"{folder} already has {', '.join(taken)}; nothing was changed. Name another folder.")
    for name in ("conf", "pipeline"):
        shutil.copytree(template() / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    if not (folder / "example").exists():
        shutil.copytree(template() / "example", folder / "example")
    # The code is installed here, not checked out, and the stamps stand for it.
    lines = (template() / "dvc.yaml").read_text("utf-8").splitlines(keepends=True)
    (folder / "dvc.yaml").write_text("".join(line for line in lines if "src/" not in line), "utf-8")

    with chdir(folder):
        _configure_dvc(in_git=_start_git())
        _append_lines(Path(".gitignore"), _IGNORED)
        _append_lines(Path(".dvcignore"), _HIDDEN_FROM_DVC)
        if not Path("README.md").exists():
            Path("README.md").write_text(_README)
        write_params()


def _start_git() -> bool:
    """Whether the working folder is now a git repository."""
    if not shutil.which("git"):
        return False
    if Path(".git").exists():
        return True
    return subprocess.run(["git", "init", "--quiet"], capture_output=True, check=False).returncode == 0


def _configure_dvc(in_git: bool) -> None:
    lines = ["[core]", "    analytics = false", "    check_update = false"]
    if not in_git:
        lines.append("    no_scm = true")
    Path(".dvc").mkdir()
    _append_lines(Path(".dvc/config"), [*lines, "[hydra]", "    enabled = true"])
    _append_lines(Path(".dvc/.gitignore"), ["/config.local", "/tmp", "/cache"])


def _append_lines(path: Path, lines: list[str]) -> None:
    with path.open("a") as file:
        if file.tell():  # its last line may lack an ending
            file.write("\n")
        file.writelines(f"{line}\n" for line in lines)
