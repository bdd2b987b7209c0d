"""The data blocks of an auxiliary file, as they stand. Its scripts are never run."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dtess.inputs.errors import InputError, refusal
from dtess.inputs.words import quoted

_CODE = re.compile(r'(?:"[^"]*"|[^/"]|/(?!/)|")*+')
_VALUE = re.compile(r'"((?:[^"]|"")*+)"|([^\s"]+)')
_CSV_VALUE = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"|([^,"]*+))\s*+(?:,|$)')
_LEGACY = re.compile(r"DATA\b[^(]*\(\s*(\w+)\s*,\s*\[([^\]]*)\](.*)\)", re.IGNORECASE)
_CONCISE = re.compile(r"(\w+)[^(]*\((.*)\)()")


@dataclass
class Entry:
    """One row. Kinds and fields are in lower case."""

    kind: str
    line: int
    values: dict[str, str]
    subdata: dict[str, list[str]] = field(default_factory=dict)
    block: int = 0
    """The line where its block starts."""


_Lines = Iterator[tuple[int, str]]


def entries(path: Path, text: str, needed: Container[str]) -> Iterator[Entry]:
    """A script is one entry of the kind 'script'. Only `needed` kinds must have whole rows."""
    lines = (
        (number, code)
        for number, line in enumerate(text.split("\n"), start=1)
        if (code := (_code(line) if "//" in line else line).strip())
    )
    head: list[str] = []
    start = 0
    for number, line in lines:
        start = start if head else number
        before, brace, after = line.partition("{")
        head.append(before)
        if not brace:
            continue
        header, body, head = " ".join(head).strip(), _body(path, number, after, lines), []
        if header.upper().startswith("SCRIPT"):
            yield from [Entry("script", start, {})] * bool(list(body))
        elif found := _LEGACY.fullmatch(header) or _CONCISE.fullmatch(header):
            fields = [name.strip().lower().removesuffix(":0") for name in found[2].split(",")]
            kind, rows = found[1].lower(), list(body)
            try:
                for entry in _rows(path, kind, fields, "CSV" in found[3].upper(), iter(rows)):
                    entry.block = start
                    yield entry
            except InputError:
                if kind in needed:
                    raise
                yield Entry(kind, start, {})
        else:
            raise refusal(f"{path}, line {start}", f"{quoted(header)} starts no block of data")
    if head:
        what = f"{quoted(head[0])} starts no block of data; is this a PowerWorld auxiliary file?"
        raise refusal(f"{path}, line {start}", what)


def _code(line: str) -> str:
    found = _CODE.match(line)
    return found[0] if found else line


def _body(path: Path, start: int, first: str, lines: _Lines) -> _Lines:
    number, line, in_subdata = start, first.strip(), False
    while True:
        if line[:1] == "<":
            in_subdata = line.upper().startswith("<SUBDATA")
        if not in_subdata and line.endswith("}") and line.count('"') % 2 == 0:
            if line[:-1].strip():
                yield number, line[:-1].strip()
            return
        if line:
            yield number, line
        number, line = next(lines, (0, ""))
        if not number:
            raise refusal(f"{path}, line {start}", "this block is not closed; is the file cut?")


def _rows(path: Path, kind: str, fields: list[str], csv: bool, body: _Lines) -> Iterator[Entry]:
    """A row may run over several lines, and starts on a new one."""
    rows: list[Entry] = []
    values: list[str] = []
    subdata: list[str] | None = None
    start = 0
    for number, line in body:
        if line.upper().startswith("<SUBDATA"):
            subdata = []
            if rows:
                rows[-1].subdata[line[8:].strip(" >").lower()] = subdata
        elif line.upper().startswith("</SUBDATA"):
            subdata = None
        elif subdata is not None:
            subdata.append(line)
        else:
            start = start if values else number
            found = _CSV_VALUE.findall(line)[:-1] if csv else _VALUE.findall(line)
            values.extend((text or bare).replace('""', '"').strip() for text, bare in found)
            if len(values) > len(fields):
                break
            if len(values) == len(fields):
                rows.append(Entry(kind, start, dict(zip(fields, values, strict=True))))
                values = []
    if values:
        what = f"this {kind} row has {len(values)} values, and its header {len(fields)} fields"
        raise refusal(f"{path}, line {start}", what)
    yield from rows
