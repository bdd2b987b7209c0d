"""Reading TOML files, and settings given as KEY=VALUE."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from dtess.inputs.errors import advice, refusal
from dtess.inputs.schema import plain_name
from dtess.inputs.text import read_text
from dtess.inputs.words import count, quoted

LIMIT_MB = 10
MOST_KEY_PARTS = 20

ItemNames = Mapping[str, Collection[str]]
"""By their key, the lists whose places have names."""

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^\\"]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^\\"\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?<![\w-])(?:[\w-]++[ \t]*+\.[ \t]*+){{{MOST_KEY_PARTS}}}")
_TOO_DEEP = f"a key has too many dots; the limit is {MOST_KEY_PARTS} parts"
_ESCAPES = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})
_PATH_KEYS = ("case", "records", "inspections", "outages", "human_error", "model")
_PROSE_KEYS = ("note", "title", "goal", "briefing", "hints", "name", "description")

_HINTS = (
    ("[\u201c\u201d\u2018\u2019]", 'use straight quotes (")'),
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[\w. ]*[A-Za-z]", 'put text and durations in quotes, such as "15min"'),
)


def read_toml(path: Path, warnings: list[str]) -> dict[str, Any]:
    text = read_text(path, LIMIT_MB, warnings)
    # Pasted text brings no-break spaces, which TOML allows only inside strings and comments.
    text = re.sub(r"(?m)^[^\n\"'#]+", lambda code: re.sub("[\xa0\u3000]", " ", code[0]), text)
    if deep := _deep_key(text):
        raise refusal(f"{path}, line {deep}", _TOO_DEEP)
    try:
        return dict(_with_paths(tomllib.loads(text), "", str(path), warnings))
    except RecursionError:
        raise refusal(path, "the file is nested too deeply") from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        lines = text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()
        hint = next((f"; {hint}" for sign, hint in _HINTS if re.search(sign, line[:500])), "")
        raise refusal(
            f"{path}, line {number}", f"{quoted(line)} is not valid TOML ({cause}){hint}"
        ) from None


def _deep_key(text: str) -> int | None:
    """The line of a key with too many parts. Parsing one takes the square of its length."""
    code = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    found = _DEEP_KEY.search(code)
    return code.count("\n", 0, found.start()) + 1 if found else None


def _with_paths(value: Any, key: str, source: str, warnings: list[str]) -> Any:
    """In "data\\new.csv" TOML sees a line break, which no one puts in a file's name."""
    if isinstance(value, dict):
        return {name: _with_paths(it, name, source, warnings) for name, it in value.items()}
    if isinstance(value, list):
        return [_with_paths(it, key, source, warnings) for it in value]
    if not isinstance(value, str) or (path := value.translate(_ESCAPES)) == value:
        return value
    name = plain_name(key)
    if name in _PROSE_KEYS or not (name in _PATH_KEYS or re.search(r"\.[A-Za-z]{1,5}$", path)):
        return value
    warnings.append(
        f"{source}, {key}: {quoted(value)} is read as the path {quoted(path)}. "
        "Write a path with / or in 'single quotes'."
    )
    return path


def parse_setting(setting: str, flag: str = "--set") -> tuple[str, Any]:
    """'rules.islands=main-only' as key and value. What is no TOML value counts as text."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise refusal(flag, f"{quoted(setting)} is not KEY=VALUE, with the key as in a file")
    if key.count(".") >= MOST_KEY_PARTS or (text.lstrip()[:1] in "{[" and _deep_key(text)):
        raise refusal(flag, _TOO_DEEP)
    try:
        value = text.strip() if _deep_key(text) else tomllib.loads(f"value = {text}")["value"]
        return key.strip(), _with_paths(value, key.strip().rpartition(".")[2], flag, [])
    except (ValueError, RecursionError):
        return key.strip(), text.strip()


def overridden(
    document: Mapping[str, Any], settings: Mapping[Any, object], item_names: ItemNames | None = None
) -> dict[str, Any]:
    """A copy of the document with other values, under dotted keys or in nested tables.

    A dotted key changes only what it names. It counts a list's items from 1.
    """
    merged = dict(document)
    for key, value in settings.items():
        if str(key).count(".") >= MOST_KEY_PARTS:
            raise refusal(quoted(key), _TOO_DEEP)
        merged = _with_value(merged, str(key).split("."), 0, value, item_names or {})
    return merged


def _with_value(old: Any, parts: list[str], at: int, value: object, names: ItemNames) -> Any:
    """`old` is what the parts before `at` lead to."""
    if not any(parts[at:]) and at:
        if not isinstance(value, Mapping):
            return value
        return overridden(old if isinstance(old, Mapping) else {}, value, names)
    if isinstance(old, list | tuple):
        items, k = list(old), _position(len(old), parts, at, names)
        items[k] = _with_value(items[k], parts, at + 1, value, names)
        return items
    # A name stands for keys that would be lost. A number, or a whole other method, loses none.
    if isinstance(old, str) and plain_name(parts[at]) != "method":
        whole = ".".join(parts[:at])
        raise refusal(
            ".".join(parts),
            f"{whole} is {quoted(old)}, which has no parts; set {whole} as a whole, to one value "
            "or to a table in { }",
        )
    # The order stays, since weights go with a table's keys by position.
    table = dict(old) if isinstance(old, Mapping) else {}
    same = [name for name in table if plain_name(str(name)) == plain_name(parts[at])]
    name, *twins = same or [parts[at]]
    table[name] = _with_value(table.get(name), parts, at + 1, value, names)
    return {key: item for key, item in table.items() if key not in twins}


def _position(size: int, parts: list[str], at: int, names: ItemNames) -> int:
    part, whole = plain_name(parts[at]), ".".join(parts[:at])
    known = [*names.get(plain_name(parts[at - 1]), ())]
    known = known if len(known) == size else []
    if part in known:
        return known.index(part)
    if re.fullmatch("[0-9]{1,9}", parts[at]) and 1 <= int(part) <= size:
        return int(part) - 1
    example = ".".join([whole, "1", *parts[at + part.isdecimal() :]])
    hint = f"set it as a whole in [ ]{f', or count its items from 1, as in {example}' * (size > 0)}"
    what = f"{whole} is a list of {count(size, 'item')}; {advice(part, known) if known else hint}"
    raise refusal(".".join(parts), what)
