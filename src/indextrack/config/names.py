"""Paths and names stay as typed, though Hydra's grammar and YAML read 1.10 as a number, and drop backslashes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from indextrack.config.defaults import Config
from indextrack.errors import UserError

_HOLDS_NAMES = re.compile(
    r"""out | holdings | history | keep | policy | methods | fund\.flows | limits\.exclude | mlflow\.(uri|experiment)
    | method\.\w+\.anchor
    | data\.(prices|index|close|delistings|membership|volume|caps|vix|rate|sectors|benchmark|weights|actions|tickers)
    | data\.(host|database|library|download\.cache) | data\.(column|date_column|asset_column|encoding|table)(\.\w+)?
    | scenario\.(returns|inflation|assets|benchmark\.assets|model\.riskless)""",
    re.VERBOSE,
)
_KEYED_BY_NAME = re.compile(r"lot|costs\.\w+|limits\.\w+|scenario\.model\.risky")
_TOKEN = re.compile(
    r"""\s*'(?:\\.|[^'\\])*'\s* | \s*"(?:\\.|[^"\\])*"\s* | (?:\$\{[^}]*\}|\\.|[^][{}(),:])+ | .""", re.VERBOSE
)
_IN_QUOTES = re.compile(r"""(?<![^[{(,: ])(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")""")
_ESCAPE = re.compile(r"\\(?:[][(){}:=, \t\\]|\$\{)")
_AT_RISK = re.compile(r"\\[\\$]|^[\[{]")  # a doubled backslash, one before an interpolation, or a list or a map
_SHARE = re.compile(r"(?<![^[{(,: ])\\\\[\w.-]+/")
_INTEGER = re.compile(r"0|[1-9]\d*")
_NOT_TEXT = re.compile(r"[+-]?(\.?\d[\d_]*\.?[\d_]*(e[+-]?[\d_]+)?|inf|nan)|true|false", re.IGNORECASE)


def with_backslashes_kept(value: str) -> tuple[str, str]:
    r"""An override's value as it must stand inside quotes, and without them, for its backslashes to stay.

    One that escapes nothing, as in C:\data, shows that none was meant as an escape. So does a start like \\server/.
    A plain path with no doubled backslash is left to Hydra, so that C:\data\my\ file.csv keeps its escape.
    """
    unquoted = _IN_QUOTES.sub("", value)
    would_lose_none = not _AT_RISK.search(unquoted)
    if would_lose_none or ("\\" not in _ESCAPE.sub("", unquoted) and not _SHARE.search(unquoted)):
        return value, value

    def outside_quotes(pattern: str, text: str) -> str:
        return re.sub(f"({_IN_QUOTES.pattern})|{pattern}", lambda found: found[1] or 2 * found[0], text)

    text = outside_quotes(r"\\+(?=\$\{)", value)  # OmegaConf takes these for escapes of its own
    return text, outside_quotes(r"\\", text)


def as_typed(override: str) -> str:
    """The override, rewritten so that Hydra reads its paths and names as text, in lists, maps and sweeps too."""
    key, equals, value = override.partition("=")
    if re.match(r"(?!choice\()\w+\(", value):  # such as range(1,5), which needs its numbers
        return override
    tokens = _TOKEN.findall(value)
    settings = [key.lstrip("+~")]  # the dotted key at each depth of braces
    for place, token in enumerate(tokens):
        before = tokens[place - 1] if place else ""
        after = tokens[place + 1] if place + 1 < len(tokens) else ""
        if token == "{":
            settings.append("")
        elif token == "}" and len(settings) > 1:
            settings.pop()
        elif len(settings) > 1 and before in ("{", ",") and after == ":":
            settings[-1] = f"{settings[-2]}.{token.strip()}"
            if _KEYED_BY_NAME.fullmatch(settings[-2]):
                tokens[place] = _as_key(token.strip())
        elif _is_misread(settings[-1], token.strip()) and _is_whole_value(tokens, place, len(settings) > 1):
            tokens[place] = f"'{token.strip()}'"
    return key + equals + "".join(tokens)


def _is_whole_value(tokens: list[str], place: int, in_map: bool) -> bool:
    """Not so the 10 in fred:10, where the colon is part of the text."""
    if tokens[place + 1 : place + 2] == [":"]:
        return False
    if place and tokens[place - 1] == ":":
        return in_map and tokens[place - 3] in ("{", ",")
    return True


def _is_misread(setting: str, text: str) -> bool:
    if setting.startswith("data.table") and _INTEGER.fullmatch(text):  # a table's number, and not its title
        return False
    return bool(_HOLDS_NAMES.fullmatch(setting) and _NOT_TEXT.fullmatch(text))


def _as_key(text: str) -> str:
    """The grammar has no quotes for keys. An escaped space makes one text, and `with_text_keys` takes it off."""
    if text.endswith("\\"):  # it has its space already
        return f"{text} "
    if text.startswith(("'", '"')):
        text = re.sub(r"[][(){}:=, \\]", r"\\\g<0>", text[1:-1])
    if _INTEGER.fullmatch(text):
        return text
    return f"{text}\\ " if _NOT_TEXT.fullmatch(text) or text.lower() == "null" else text


def with_text_keys(config: Config, setting: str = "") -> Config:
    """An asset such as 10107 is a name, also as the key of a map."""
    whole = {}
    for key, value in config.items():
        name = str(key).strip() if _KEYED_BY_NAME.fullmatch(setting) else key
        whole[name] = with_text_keys(value, f"{setting}.{name}".lstrip(".")) if isinstance(value, dict) else value
    return whole


def refuse_misread_names(conf: Path) -> None:
    """YAML reads 0700 as 448, and once a file is loaded nothing tells what was written."""
    for path in sorted(conf.rglob("*.yaml")):
        try:
            text = path.read_text("utf-8")
            root = yaml.compose(text, yaml.SafeLoader)
        except (OSError, UnicodeError, yaml.YAMLError):
            continue  # Hydra reports it, if the file is used
        group = "" if "@package _global_" in text else ".".join(path.relative_to(conf).parent.parts)
        for name in _unquoted_names(root, group):
            if not re.fullmatch(r"[\w.+-]+", name.value):
                continue
            read = OmegaConf.to_container(OmegaConf.create(f"[{name.value}]"))[0]  # type: ignore[index]
            if read is not None and str(read) != name.value:
                line = name.start_mark.line + 1
                raise UserError(f'{path}, line {line}: YAML reads {name.value} as {read}; write "{name.value}".')


def _unquoted_names(node: Any, setting: str) -> Iterator[yaml.ScalarNode]:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            if _KEYED_BY_NAME.fullmatch(setting) and not key.style:
                yield key
            yield from _unquoted_names(value, f"{setting}.{key.value}".lstrip("."))
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _unquoted_names(item, setting)
    elif isinstance(node, yaml.ScalarNode) and not node.style and _HOLDS_NAMES.fullmatch(setting):
        yield node
