"""Following the statements of a MATPOWER .m file to the tables that it returns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dtess.grid.formats.matpower.syntax import (
    STRING,
    MatlabError,
    Statement,
    line_breaks,
    statements,
)
from dtess.grid.formats.matpower.values import MOST_CELLS, NAME, evaluate, row_values, subscripts
from dtess.grid.model import Floats
from dtess.inputs.words import quoted


def _columns(names: str, *values: int) -> dict[str, int]:
    return dict(zip(names.split(), values, strict=True))


# What MATPOWER's idx_* functions return, in the order in which they return it.
INDEXES = {
    "idx_bus": _columns(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        *range(1, 5), *range(1, 18),
    ),
    "idx_brch": _columns(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
        "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        *range(1, 12), *range(14, 20), 12, 13, 20, 21,
    ),
    "idx_gen": _columns(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        *range(1, 11), *range(22, 26), *range(11, 22),
    ),
    "idx_cost": _columns(
        "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", 1, 2, *range(1, 6)
    ),
}  # fmt: skip

_ASSIGNMENT = re.compile(rf"({NAME})\s*(\([^=]*\))?\s*=(?!=)\s*(.*)", re.DOTALL)
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?")
_HEADER = re.compile(r"function\s*(?:\[([\w\s,]*)\]|\s(\w+))\s*=")
_BLOCKS = ("if", "for", "while", "switch", "try")


@dataclass
class Workspace:
    """Named matrices, lists of text, and for a written-out matrix the line of each row."""

    numbers: dict[str, Floats] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    errors: list[MatlabError] = field(default_factory=list)

    def fields_of(self, prefix: str) -> "Workspace":
        """The part whose names start with `prefix`, under the rest of their names."""
        start = len(prefix)
        return Workspace(
            {name[start:]: item for name, item in self.numbers.items() if name.startswith(prefix)},
            {name[start:]: item for name, item in self.texts.items() if name.startswith(prefix)},
            {name[start:]: item for name, item in self.lines.items() if name.startswith(prefix)},
            self.errors,
        )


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
        if keyword == "if":
            try:
                condition = evaluate(statement.text[2:], space.numbers)
            except (ValueError, RecursionError) as error:
                raise _cannot_follow(statement, error) from None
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
        depth += (keyword in _BLOCKS) - (keyword in ("end", *(f"end{b}" for b in _BLOCKS)))
    return "end"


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
        else:
            raise ValueError("it is not an assignment")
    except (ValueError, RecursionError) as error:
        raise _cannot_follow(statement, error) from None


def _assign(space: Workspace, name: str, cells: str | None, text: str, line: int) -> None:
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
    elif re.fullmatch(STRING, text) or (text.startswith("{") and text.endswith("}")):
        strings = re.findall(STRING, text)
        space.texts[name] = [item[1:-1].replace(item[0] * 2, item[0]) for item in strings]
        space.numbers.pop(name, None)
    elif re.fullmatch(r"\[[^\[\]]*\]", text):
        space.numbers[name], space.lines[name] = _matrix(space, name, text[1:-1], line)
    else:
        space.numbers[name] = evaluate(text, space.numbers)
        space.lines.pop(name, None)
    if sum(table.size for table in space.numbers.values()) > MOST_CELLS or len(space.numbers) > 999:
        raise ValueError(f"a file may hold 999 tables with {MOST_CELLS:,} numbers in all")


def _matrix(space: Workspace, name: str, body: str, line: int) -> tuple[Floats, list[int]]:
    """A written-out matrix. Bad rows go to `space.errors`, so that all of them are reported."""
    rows: list[list[float]] = []
    lines: list[int] = []
    for text in body.split("\n"):
        for row in filter(str.strip, text.split(";")):
            try:
                rows.append(row_values(row, space.numbers))
                lines.append(line)
            except ValueError as error:
                space.errors.append(MatlabError(line, f"in this row of {name}, {error}"))
        line += 1 + line_breaks(text)
    width = int(np.bincount([len(row) for row in rows], minlength=1).argmax())
    space.errors.extend(
        MatlabError(at, f"this row of {name} has {len(row)} values and the others {width}")
        for at, row in zip(lines, rows, strict=True)
        if len(row) != width
    )
    return np.array([row for row in rows if len(row) == width], float, ndmin=2), lines


def _cannot_follow(statement: Statement, cause: object) -> MatlabError:
    return MatlabError(
        statement.line,
        f"cannot follow {quoted(' '.join(statement.text[:200].split()))}: {cause}. Case files are "
        "read, never run; load this one in MATLAB or Octave and write it out with savecase",
    )
