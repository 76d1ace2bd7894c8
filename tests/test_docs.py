"""The manual's commands, examples and links."""

import ast
import re
import shlex

import pytest

from indextrack.config.compose import compose

import manual
from cases import LATEST_RELEASE, ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_OUTPUT = ROOT / "docs/taxable-walk-through.md"


def is_new(page):
    """Examples that are those of the release run in released/test_every_release.py."""
    released = LATEST_RELEASE / "manual" / page.name
    return manual.has_examples(page) and not (released.exists() and manual.blocks(released) == manual.blocks(page))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if is_new(page) and page != WITH_OUTPUT], ids=lambda page: page.name
)
def test_commands_and_examples_run(page, capsys):
    manual.lay_out(ROOT / "conf")
    manual.run_page(page, capsys)


def test_the_taxable_walk_through_prints_what_it_shows(capsys, monkeypatch):
    shown = []
    for kind, text in manual.blocks(WITH_OUTPUT):
        if kind == "text":
            shown.append(text)
            assert text in capsys.readouterr().out
        for program, *arguments in map(shlex.split, text.splitlines() if kind == "sh" else ()):
            if program == "cd":
                monkeypatch.chdir(*arguments)
            else:
                cli(*arguments, *["workers=1", "mlflow.enabled=false"] * (arguments[0] == "run"))
    assert len(shown) == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_reference_names_every_key():
    config, text = compose(), (ROOT / "docs/config.md").read_text()
    inner = [
        key
        for name, node in config.items()
        if isinstance(node, dict) and name not in ("data", "method", "scenario")
        for key in node
    ]
    assert [key for key in [*config, *inner] if f"`{key}`" not in text] == []


@pytest.mark.parametrize("folder", ["tax", "fund", "methods", "study", "report"])
def test_every_class_says_what_it_is(folder):
    nodes = [
        node
        for path in (ROOT / "src/indextrack" / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    assert classes and [node.name for node in classes if not ast.get_docstring(node)] == []
