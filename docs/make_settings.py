"""Writes reference/settings.md from the values and comments in conf/. Run it with `make docs`.

The comment at the top of a file describes it. The comment after a key explains that key, and may go on below in the
same column. Any other comment becomes a paragraph, or a heading if it starts with `==`.
"""

import os
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

import yaml

DOCS = Path(__file__).parent
CONF = DOCS.parent / "conf"
PAGE = DOCS / "reference/settings.md"

GROUPS = {
    "data": "Data",
    "objective": "Objectives",
    "costs": "Costs",
    "tax": "Tax",
    "method": "Methods",
    "scenario": "Scenarios",
    "preset": "Presets",
    "budget": "Budgets",
}
CHANGES_ONLY = ("preset", "budget")
SHARED = ("data/source", "data/tables", "method/learner")
"""Files that others build on, and that are no choice themselves."""
ANCHORED = ("method/learner", "method/ppo", "method/direct")
"""Files whose nulls take their defaults, and their meanings, from the `DESIGNS`."""
DESIGNS = ("method/anchored/steering", "method/anchored/tilting")

INTRODUCTION = """\
<!-- Written from conf/ by `make docs`. Edit the comments there, not this page. -->

# Settings

This page lists every setting with its default and its meaning. Change one by adding `key=value` to a command, or
choose a whole group of them, as in `costs=proportional`. [Commands](commands.md#overrides) has the rules.

Days are trading days unless a setting says otherwise, and money is in the fund's currency. `null` means none, and `???`
marks a value that you must give. Each source of data and each method also has a `_target_`, which names its class."""


@dataclass(frozen=True)
class Setting:
    """A key as it stands in its file, with its value as written, and its comment if it has one."""

    key: str
    value: str
    meaning: str


class File:
    """A file of conf/, such as costs/ib, as its settings and comments in the order in which they are written."""

    def __init__(self, name: str, conf: Path) -> None:
        self.name, self._conf = name, conf
        self.group, _, self.choice = name.partition("/")
        self._text = (conf / f"{name}.yaml").read_text("utf-8")
        self._lines = self._text.splitlines()
        self.is_global = name == "config" or self._lines[0] == "# @package _global_"
        self.defaults = yaml.safe_load(self._text).get("defaults", [])
        self._by_line: dict[int, list[Setting]] = {}
        self._continuations: set[int] = set()
        self._read(yaml.compose(self._text), "")

    @property
    def is_choice(self) -> bool:
        return self.name not in SHARED and "/" not in self.choice

    @property
    def title(self) -> str:
        if not self.is_choice:
            return f"{self.name}.yaml"
        return f"method.{self.choice}" if self.group == "method" else f"{self.group}={self.choice}"

    @property
    def settings(self) -> list[Setting]:
        return [setting for settings in self._by_line.values() for setting in settings]

    @cached_property
    def parents(self) -> list["File"]:
        """The files of its own folder that it builds on."""
        names = [entry for entry in self.defaults if isinstance(entry, str) and entry != "_self_"]
        return [File(f"{self.name.rpartition('/')[0]}/{name}", self._conf) for name in names]

    @cached_property
    def designs(self) -> list["File"]:
        return [File(name, self._conf) for name in DESIGNS if self.name in ANCHORED]

    @property
    def chosen(self) -> list["File"]:
        """The files of other groups that it chooses."""
        pairs = [pair for entry in self.defaults if isinstance(entry, dict) for pair in entry.items()]
        names = [f"{group.removeprefix('override /').partition('@')[0]}/{choice}" for group, choice in pairs]
        return [File(name, self._conf) for name in names if (self._conf / f"{name}.yaml").is_file()]

    def full_key(self, key: str) -> str:
        """The key as it is typed on the command line."""
        if self.is_global:
            return key
        if self.name in DESIGNS and key.startswith(("ppo.", "direct.")):
            return f"method.{key}"
        if self.group == "method":
            return f"method.{self.choice if self.is_choice else 'ppo'}.{key}"
        return f"{self.group}.{key}"

    def defines(self, setting: Setting) -> bool:
        """Whether the setting is explained here first. A preset or a budget only changes those of other files."""
        is_inherited = self.group in CHANGES_ONLY or any(parent.explains(setting.key) for parent in self.parents)
        return bool(setting.meaning) and not is_inherited

    def explains(self, key: str) -> bool:
        """Whether a comment explains the key, here or in a file that this one builds on."""
        if any(each.meaning and f"{key}.".startswith(f"{each.key}.") for each in self.settings):
            return True
        return any(parent.explains(key) for parent in self.parents) or any(
            design.explains(key) or design.explains(f"{self.choice}.{key}") for design in self.designs
        )

    def parts(self) -> Iterator[str | Setting]:
        """Each setting, and the text of each line that is only a comment."""
        for number, line in enumerate(self._lines):
            yield from self._by_line.get(number, [])
            if line.lstrip().startswith("# ") and number not in self._continuations and "@package" not in line:
                yield line.lstrip().removeprefix("# ")

    def _read(self, mapping: yaml.MappingNode, prefix: str) -> None:
        for name, value in mapping.value:
            key, number = prefix + name.value, name.start_mark.line
            if key in ("defaults", "_target_"):
                continue
            is_block = isinstance(value, yaml.CollectionNode) and not value.flow_style
            meaning = "" if mapping.flow_style else self._comment(number, (name if is_block else value).end_mark.column)
            if isinstance(value, yaml.MappingNode) and (is_block or not meaning):
                self._read(value, f"{key}.")
            else:
                written = f"[{', '.join(map(self._written, value.value))}]" if is_block else self._written(value)
                self._by_line.setdefault(number, []).append(Setting(key, written, meaning))

    def _written(self, node: yaml.Node) -> str:
        return self._text[node.start_mark.index : node.end_mark.index]

    def _comment(self, number: int, after_column: int) -> str:
        column = self._lines[number].find("# ", after_column)
        if column < 0:
            return ""
        words = [self._lines[number][column + 2 :]]
        for below, line in enumerate(self._lines[number + 1 :], number + 1):
            if not line.startswith(" " * column + "# "):
                break
            words.append(line[column + 2 :])
            self._continuations.add(below)
        return " ".join(words)


def files(conf: Path = CONF) -> list[File]:
    """config.yaml and then the others: the defaults first, subfolders last, and each after those that it builds on."""
    names = [path.relative_to(conf).with_suffix("").as_posix() for path in conf.glob("*/**/*.yaml")]
    others = [File(name, conf) for name in sorted(names, key=lambda name: (name.count("/"), name))]
    main, found = File("config", conf), {}

    def add(file: File) -> None:
        for parent in file.parents:
            add(parent)
        found.setdefault(file.name, file)

    for file in [*main.chosen, *others]:
        add(file)
    return [main, *sorted(found.values(), key=lambda file: list(GROUPS).index(file.group))]


def unexplained(conf: Path = CONF) -> list[str]:
    """The files without a description, and the keys without a meaning."""
    missing = []
    for file in files(conf):
        if not isinstance(next(file.parts(), None), str):
            missing.append(f"{file.name}.yaml")
        if file.group not in CHANGES_ONLY:
            missing += [f"{file.name}.yaml: {each.key}" for each in file.settings if not file.explains(each.key)]
    return missing


def page(conf: Path = CONF) -> str:
    main, *others = files(conf)
    general = list(_blocks(main))[1:]  # its description is for those who edit the folder
    titles = [block.removeprefix("### ") for block in general if block.startswith("### ")]
    blocks = [
        INTRODUCTION,
        _paragraph(f"The general settings come first: {', '.join(map(_link, titles))}."),
        _paragraph(f"The groups follow: {', '.join(map(_link, GROUPS.values()))}."),
        "## General settings",
        *general,
    ]
    defaults = [file.name for file in main.chosen]
    for group, members in groupby(others, lambda file: file.group):
        blocks += _group(group, list(members), defaults)
    return "\n\n".join(blocks) + "\n"


def _group(group: str, members: list[File], defaults: list[str]) -> Iterator[str]:
    yield f"## {GROUPS[group]}"
    choices = [file for file in members if file.is_choice]
    links = [_link(file.title, f"`{file.choice}`") for file in choices]
    if group == "method":
        yield _paragraph(f"List the methods to compare in `methods`, from {_listed(links, 'and')}.")
    else:
        default = next((f"`{file.choice}`" for file in choices if file.name in defaults), "to use none")
        yield _paragraph(f"Choose one with `{group}=NAME`: {_listed(links, 'or')}. The default is {default}.")
    for file in members:
        yield f"### `{file.title}`"
        is_in_force = file.name in defaults or not file.is_choice
        yield from _blocks(file, "default" if is_in_force else "value")
        yield from _changes(file)


def _blocks(file: File, column: str = "default") -> Iterator[str]:
    """The file's comments as paragraphs, and the keys that it defines as tables."""
    shown = (part for part in file.parts() if isinstance(part, str) or file.defines(part))
    for is_text, parts in groupby(shown, lambda part: isinstance(part, str)):
        if is_text:
            for is_heading, lines in groupby(map(str, parts), lambda line: line.startswith("== ")):
                text = " ".join(lines)
                yield text.replace("==", "###", 1) if is_heading else _paragraph(_with_links(text))
        else:
            rows = [_row(file, part) for part in parts if isinstance(part, Setting)]
            yield "\n".join([f"| setting | {column} | meaning |", "|:--|:--|:--|", *rows])


def _changes(file: File) -> Iterator[str]:
    """What the file builds on, and the values that it gives to keys which are defined elsewhere."""
    bases = [_link(each.title, f"`{each.title}`") for each in [*file.parents, *file.chosen]]
    changed = [each for each in file.settings if not file.defines(each) and file.name not in ANCHORED]
    if bases:
        yield _paragraph(f"It builds on {_listed(bases, 'and')}{', and sets:' if changed else '.'}")
    elif changed:
        yield "It sets:"
    if changed:
        lines = [f"{file.full_key(each.key)}: {each.value}  # {each.meaning}".removesuffix("  # ") for each in changed]
        yield "\n".join(["```yaml", *lines, "```"])


def _row(file: File, setting: Setting) -> str:
    meaning = _with_links(setting.meaning).replace("|", r"\|")
    return f"| `{file.full_key(setting.key)}` | `{setting.value}` | {meaning} |"


def _listed(items: list[str], conjunction: str) -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False)


def _link(heading: str, text: str = "") -> str:
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[{text or heading}](#{anchor})"


def _with_links(text: str) -> str:
    """A comment names a page by its path, such as docs/reference/methods.md."""

    def link(path: re.Match[str]) -> str:
        target = DOCS.parent / path[0]
        return f"[{target.name}]({Path(os.path.relpath(target, PAGE.parent)).as_posix()})"

    return re.sub(r"docs/[\w/-]+\.md", link, text)


if __name__ == "__main__":
    if missing := unexplained():
        raise SystemExit("\n  ".join(["These need a comment in conf/:", *missing]))
    PAGE.write_text(page(), "utf-8")
