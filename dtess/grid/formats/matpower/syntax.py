"""Splitting a MATLAB file into statements, without its comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# A quote after a value is MATLAB's transpose, not the start of a string.
STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
CONTINUED = "\v"
"""Stands for a line break after '...': white space that still counts as a line."""

_NOISE = re.compile(rf"""(?=['"%#.])(?:({STRING})|[%#][^\n]*|(\.\.\.[^\n]*\n?))""")
_BOUNDARY = re.compile(rf"{STRING}|[\[\](){{}};,\n]")
_BRACKET = re.compile(rf"""(?=['"\[\](){{}}])(?:{STRING}|.)""")


class MatlabError(ValueError):
    """Code that the reader cannot follow. `line` counts from 1."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def line_breaks(text: str) -> int:
    return text.count("\n") + text.count(CONTINUED)


def statements(source: str) -> Iterator[Statement]:
    code = _NOISE.sub(
        lambda found: found[1] or (CONTINUED if found[2] else ""), _without_block_comments(source)
    )
    code += "\n"
    start = position = depth = 0
    line = 1
    while mark := (_BRACKET if depth else _BOUNDARY).search(code, position):
        position = mark.end()
        if mark[0] in ("[", "(", "{"):
            depth += 1
        elif mark[0] in ("]", ")", "}"):
            depth -= 1
            if depth < 0:
                at = line + line_breaks(code[start:position])
                raise MatlabError(at, f"'{mark[0]}' closes a bracket that was never opened")
        elif mark[0] in (";", ",", "\n"):
            if text := code[start : mark.start()].strip():
                yield Statement(line, text)
            line += line_breaks(code[start:position])
            start = position
    if depth:
        raise MatlabError(line, "a bracket is opened here and never closed; is the file cut off?")


def _without_block_comments(source: str) -> str:
    if "%{" not in source:
        return source
    lines, depth = source.split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""
    return "\n".join(lines)
