"""Following the statements of a MATPOWER .m file to the tables that it returns.

What a statement that cannot be followed would set becomes unknown, as does all that is computed
from it. That is an error only if a flow needs it.
"""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from dtess.grid.formats.matpower.columns import INDEXES
from dtess.grid.formats.matpower.syntax import (
    STRING,
    MatlabError,
    Statement,
    line_breaks,
    statements,
)
from dtess.grid.formats.matpower.values import MOST_CELLS, NAME, evaluate, row_values, subscripts
from dtess.grid.formats.matpower.workspace import Workspace
from dtess.grid.model import Floats
from dtess.inputs.words import quoted

_ASSIGNMENT = re.compile(rf"({NAME})\s*(\([^=]*\))?\s*=(?!=)\s*(.*)", re.DOTALL)
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?")
_HEADER = re.compile(r"function\s*(?:\[([\w\s,]*)\]|\s(\w+))\s*=")
_BLOCKS = ("if", "for", "while", "switch", "try")
_ENDS = ("end", *(f"end{block}" for block in _BLOCKS), "end_try_catch")
_WITHIN_BLOCKS = ("else", "elseif", "case", "otherwise", "catch", "break", "continue", "error")
_PRINTING = ("disp", "display", "fprintf", "printf", "warning", "clc", "format")
_TARGETS = re.compile(
    rf"(?:(?:for\s*\(?\s*)?({NAME})|\[([^\]]*)\]).*?(?<![=~<>!])=(?!=)", re.DOTALL
)
_REACHING_OUT = re.compile(r"\b(eval|evalc|evalin|assignin|feval|run)\b")


def read_script(source: str) -> Workspace:
    """The fields of the case that the file returns. The caller must look at `errors`."""
    space, prefix = Workspace(), "mpc."
    try:
        remaining = statements(source)
        for position, statement in enumerate(_reached(remaining, space)):
            if position == 0 and (header := _HEADER.match(statement.text)):
                outputs = re.findall(r"\w+", header[1] or header[2] or "")
                # Format version 1 returns its tables one by one, version 2 in a struct.
                prefix = f"{outputs[0]}." if len(outputs) == 1 else ""
            elif _keyword(statement) == "function":
                break
            else:
                _follow(statement, space)
    except MatlabError as error:
        space.errors.append(error)
    return space.fields_of(prefix)


def _reached(remaining: Iterator[Statement], space: Workspace) -> Iterator[Statement]:
    """The statements that MATLAB would come to, given `if` on a plain value."""
    open_ifs = 0
    for statement in remaining:
        keyword = _keyword(statement)
        if keyword in _BLOCKS[1:]:
            _pass_over(statement, remaining, space, f"'{keyword}' is not understood")
        elif keyword == "if":
            try:
                _check_known(statement.text, space)
                condition = evaluate(statement.text[2:], space.numbers)
            except (ValueError, RecursionError) as error:
                _pass_over(statement, remaining, space, error)
                continue
            if (condition.size and condition.all()) or _skip_block(remaining) == "else":
                open_ifs += 1
        elif statement.text == "else" and open_ifs:
            _skip_block(remaining)
            open_ifs -= 1
        elif statement.text in ("end", "endif") and open_ifs:
            open_ifs -= 1
        elif statement.text == "return":
            return
        elif statement.text not in ("end", "endfunction"):
            yield statement


def _keyword(statement: Statement) -> str:
    found = re.match(r"\w*", statement.text)
    return found[0] if found else ""


def _skip_block(remaining: Iterator[Statement]) -> str:
    """Pass over statements up to the block's `else` or `end`, and say which it was."""
    depth = 0
    for statement in remaining:
        keyword = _keyword(statement)
        if not depth and keyword in ("else", "elseif") and statement.text != "else":
            raise _cannot_follow(statement, "only a plain 'else' is understood")
        if not depth and keyword in ("else", "end", "endif"):
            return keyword
        depth += (keyword in _BLOCKS) - (keyword in _ENDS)
    return "end"


def _pass_over(
    opening: Statement, remaining: Iterator[Statement], space: Workspace, cause: object
) -> None:
    """A block that cannot be followed. Whatever it may set becomes unknown."""
    error, depth = _cannot_follow(opening, cause), 0
    for statement in chain([opening], remaining):
        keyword = _keyword(statement)
        depth += (keyword in _BLOCKS) - (keyword in _ENDS)
        if not depth:
            return
        sets_nothing = keyword in (*_BLOCKS, *_ENDS, *_WITHIN_BLOCKS, *_PRINTING)
        # 'if x, y = 1' has its comma, but 'else y = 1' and 'if (x) y = 1' need none.
        if keyword != "for" and sets_nothing and "=" not in _without_comparisons(statement.text):
            continue
        if sets_nothing and keyword != "for":
            raise error
        _give_up(statement, space, error)
    raise error


def _without_comparisons(text: str) -> str:
    return re.sub(rf"{STRING}|[=~<>!]=", "", text)


def _give_up(statement: Statement, space: Workspace, error: MatlabError) -> None:
    """Forget what the statement sets. If that cannot be told, the whole file is refused."""
    found = _TARGETS.match(re.sub(STRING, "''", statement.text))
    if not found or _REACHING_OUT.search(statement.text):
        raise error
    for name in [found[1]] if found[1] else re.findall(NAME, found[2]):
        space.forget(name, [error])


def _check_known(text: str, space: Workspace) -> None:
    for name in space.unknown:
        if re.search(rf"(?<![\w.]){re.escape(name)}\b", text):
            raise ValueError(f"it depends on line {space.unknown[name][0].line}")


def _follow(statement: Statement, space: Workspace) -> None:
    try:
        if statement.text == "define_constants":
            for index in INDEXES.values():
                space.numbers |= {name: np.full((1, 1), float(at)) for name, at in index.items()}
        elif (found := _UNPACKING.fullmatch(statement.text)) and found[2] in INDEXES:
            names = re.findall(r"[\w~]+", found[1])
            for name, at in zip(names, INDEXES[found[2]].values(), strict=False):
                space.numbers[name] = np.full((1, 1), float(at))
        elif found := _ASSIGNMENT.fullmatch(statement.text):
            line = statement.line + line_breaks(statement.text[: found.start(3)])
            _assign(space, found[1], found[2], found[3], line)
        elif _keyword(statement) not in _PRINTING or "=" in _without_comparisons(statement.text):
            raise ValueError("it is not a plain assignment")
    except ValueError as error:
        _give_up(statement, space, _cannot_follow(statement, error))
    except RecursionError as error:
        raise _cannot_follow(statement, error) from None
    tables = len(space.numbers) + len(space.unknown)
    if sum(table.size for table in space.numbers.values()) > MOST_CELLS or tables > 999:
        limit = f"a file may hold 999 tables with {MOST_CELLS:,} numbers in all"
        raise _cannot_follow(statement, limit)


def _assign(space: Workspace, name: str, cells: str | None, text: str, line: int) -> None:
    if re.fullmatch(STRING, text) or re.fullmatch(r"\{.*\}\.?'?", text, re.DOTALL):
        if cells:
            raise ValueError("text cannot stand in a table")
        strings = re.findall(STRING, text)
        space.texts[name] = [item[1:-1].replace(item[0] * 2, item[0]) for item in strings]
        space.numbers.pop(name, None)
        return
    _check_known(text + (cells or ""), space)
    if cells:
        if name not in space.numbers:
            raise ValueError(f"{name} is not a table of numbers")
        table, value = space.numbers[name].copy(), evaluate(text, space.numbers)
        picked = subscripts(cells, table, space.numbers)
        shape = (picked[0].size, picked[1].size)
        if value.size != 1 and value.squeeze().shape != tuple(n for n in shape if n != 1):
            raise ValueError("the two sides differ in size")
        table[picked] = value if value.size == 1 else value.reshape(shape)
        space.numbers[name] = table
    elif re.fullmatch(r"struct(\(\s*\))?", text):
        space.forget(name, [])
    elif re.fullmatch(r"\[[^\[\]]*\]", text):
        space.numbers[name], space.lines[name], errors = _matrix(space, name, text[1:-1], line)
        if errors:
            space.forget(name, errors)
            return
    else:
        space.numbers[name] = evaluate(text, space.numbers)
        space.lines.pop(name, None)
    space.unknown.pop(name, None)


def _matrix(
    space: Workspace, name: str, body: str, line: int
) -> tuple[Floats, list[int], list[MatlabError]]:
    """A written-out matrix, the line of each row, and the faults of all bad rows."""
    errors: list[MatlabError] = []
    rows: list[list[float]] = []
    lines: list[int] = []
    for text in body.split("\n"):
        for row in filter(str.strip, text.split(";")):
            try:
                rows.append(row_values(row, space.numbers))
                lines.append(line)
            except ValueError as error:
                errors.append(MatlabError(line, f"in this row of {name}, {error}"))
        line += 1 + line_breaks(text)
    width = int(np.bincount([len(row) for row in rows], minlength=1).argmax())
    errors.extend(
        MatlabError(at, f"this row of {name} has {len(row)} values and the others {width}")
        for at, row in zip(lines, rows, strict=True)
        if len(row) != width
    )
    return np.array([row for row in rows if len(row) == width], float, ndmin=2), lines, errors


def _cannot_follow(statement: Statement, cause: object) -> MatlabError:
    return MatlabError(
        statement.line,
        f"cannot follow {quoted(' '.join(statement.text[:200].split()))}: {cause}. Case files are "
        "read, never run; load this one in MATLAB or Octave and write it out with savecase",
    )
