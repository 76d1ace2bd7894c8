"""The manual's commands, examples and links."""

import ast
import re
import shlex

import pytest

import manual
from cases import LATEST_RELEASE, ROOT, cli
from manual import PAGES

WITH_OUTPUT = {
    ROOT / "docs/guides/taxable-account.md": 2,
    ROOT / "docs/guides/fund.md": 2,
    ROOT / "docs/guides/sweeps-and-clusters.md": 1,
}
"""The pages that show what their first commands print, each with its number of samples."""


def is_new(page):
    """Examples that are those of the release run in released/test_every_release.py."""
    released = LATEST_RELEASE / "manual" / page.name
    return manual.has_examples(page) and not (released.exists() and manual.blocks(released) == manual.blocks(page))


def split(page):
    """A page's blocks up to its last sample of output, which run as they stand; and the rest, on a small budget."""
    blocks = manual.blocks(page)
    end = max(place + 1 for place, (kind, _) in enumerate(blocks) if kind == "text") if page in WITH_OUTPUT else 0
    return blocks[:end], blocks[end:]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if is_new(page) and split(page)[1]], ids=lambda page: page.name
)
def test_commands_and_examples_run(page, capsys):
    manual.lay_out(ROOT / "conf")
    manual.run_blocks(split(page)[1], capsys)


@pytest.mark.parametrize("page", WITH_OUTPUT, ids=lambda page: page.name)
def test_a_walk_through_prints_what_it_shows(page, capsys, monkeypatch):
    shown = []
    for kind, text in split(page)[0]:
        if kind == "text":
            shown.append(text)
            assert text in capsys.readouterr().out
        for program, *arguments in map(shlex.split, text.splitlines() if kind == "sh" else ()):
            if program == "cd":
                monkeypatch.chdir(*arguments)
            else:
                cli(*arguments, *["workers=1", "mlflow.enabled=false"] * (arguments[0] == "run"))
    assert len(shown) == WITH_OUTPUT[page]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_class_says_what_it_is():
    nodes = [
        node for path in (ROOT / "src/indextrack").rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    assert classes and [node.name for node in classes if not ast.get_docstring(node)] == []
