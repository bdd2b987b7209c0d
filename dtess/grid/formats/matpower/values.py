"""The arithmetic that case files do on their tables.

Only numbers, names, indexing, + - * / ^ and a few functions of one argument are understood.
Nothing is executed: anything else raises ValueError, and the file is refused by its line.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.inputs.words import quoted

MOST_CELLS = 50_000_000
NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"

_NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_TOKEN = re.compile(rf"\s*(?:({_NUMBER})|({NAME})|(\[[^\[\]]*\])|(\.?[*/^]|\S))")
_CONSTANTS = {
    **{"pi": math.pi, "true": 1.0, "false": 0.0},
    **{"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan},
}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    **{"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
_OPERATIONS: dict[str, Callable[[Floats, Floats], Floats]] = {
    **{"+": np.add, "-": np.subtract},
    **{"*": np.multiply, "/": np.divide, "^": np.power},
}


def evaluate(text: str, variables: Mapping[str, Floats]) -> Floats:
    """The value of an expression, as a matrix."""
    parser = _Parser(text, variables)
    with np.errstate(all="ignore"):
        value = parser.sum()
    parser.expect("")
    return value


def subscripts(text: str, target: Floats, variables: Mapping[str, Floats]) -> tuple[Ints, Ints]:
    """The cells of `target` that '(rows, columns)' picks, ready for NumPy indexing."""
    parser = _Parser(text, variables)
    cells = parser.subscripts(target)
    parser.expect("")
    return cells


def row_values(text: str, variables: Mapping[str, Floats]) -> list[float]:
    """The numbers in one row of a matrix."""
    words = text.replace(",", " ").split()
    if "_" not in text:
        try:
            return [float(word) for word in words]
        except ValueError:
            pass
    values = []
    # MATLAB reads '1 - 2' as one value and '1 -2' as two.
    joined = re.sub(r" ?([*/^]) ?| ([+-]) ", r"\1\2", " ".join(text.split()))
    for word in re.findall(r"(?:\([^()]*\)|[^\s,])+", joined):
        value = evaluate(word, variables)
        if value.size != 1:
            raise ValueError(f"{quoted(word)} is not a single number")
        values.append(value.item())
    return values


class _Parser:
    """Recursive descent with MATLAB's precedence."""

    def __init__(self, text: str, variables: Mapping[str, Floats]) -> None:
        self.tokens = list(_TOKEN.finditer(text))[::-1]
        self.variables = variables

    def peek(self) -> str:
        return self.tokens[-1][0].strip() if self.tokens else ""

    def take(self, *choices: str) -> str:
        return self.tokens.pop()[0].strip() if self.tokens and self.peek() in choices else ""

    def expect(self, token: str) -> None:
        if self.peek() != token:
            raise self.unexpected()
        self.take(token)

    def unexpected(self) -> ValueError:
        found = self.peek()
        return ValueError(f"{quoted(found)} is not understood" if found else "it ends too early")

    def sum(self) -> Floats:
        value = self.product()
        while operator := self.take("+", "-"):
            value = _combine(operator, value, self.product())
        return value

    def product(self) -> Floats:
        value = self.signed(self.power)
        while operator := self.take("*", "/", ".*", "./"):
            value = _combine(operator, value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Floats]) -> Floats:
        if sign := self.take("+", "-"):
            return -self.signed(operand) if sign == "-" else self.signed(operand)
        return operand()

    def power(self) -> Floats:
        value = self.operand()
        while operator := self.take("^", ".^"):
            value = _combine(operator, value, self.signed(self.operand))
        return value

    def operand(self) -> Floats:
        if self.peek() == "(":
            return self.bracketed()
        if not self.tokens or self.tokens[-1][4]:
            raise self.unexpected()
        number, name, matrix, _ = self.tokens.pop().groups()
        if number:
            return np.array([[float(number.lower().replace("d", "e"))]])
        if matrix:
            rows = re.split(r"[;\n]", matrix[1:-1])
            return np.array(
                [row_values(row, self.variables) for row in rows if row.strip()], ndmin=2
            )
        if name in self.variables:
            value = self.variables[name]
            return value[self.subscripts(value)] if self.peek() == "(" else value
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](self.bracketed())
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        raise ValueError(f"{quoted(name)} is neither a number nor a known name")

    def bracketed(self) -> Floats:
        self.expect("(")
        value = self.sum()
        self.expect(")")
        return value

    def subscripts(self, target: Floats) -> tuple[Ints, Ints]:
        self.expect("(")
        rows = self.subscript(target.shape[0])
        self.expect(",")
        columns = self.subscript(target.shape[1])
        self.expect(")")
        if rows.size * columns.size > MOST_CELLS:
            raise ValueError("it picks too many cells")
        return rows[:, None], columns[None, :]

    def subscript(self, size: int) -> Ints:
        if self.take(":"):
            return np.arange(size)
        outer = self.variables
        self.variables = {**outer, "end": np.array([[float(size)]])}
        ends = [self.sum().ravel(order="F")]
        if self.take(":"):
            ends.append(self.sum().ravel())
        self.variables = outer
        picked: Any = np.concatenate(ends)
        if not np.all((picked >= 1) & (picked <= size) & (picked == np.round(picked))):
            raise ValueError(f"an index is not a whole number from 1 to {size}")
        if len(ends) == 1 and picked.size > 1 and (picked == 1).all():
            raise ValueError("an index of only ones may be a mask, which is not understood")
        if len(ends) == 2:
            picked = np.arange(ends[0].item(), ends[1].item() + 1)
        return np.asarray(picked, dtype=np.int64) - 1


def _combine(operator: str, left: Floats, right: Floats) -> Floats:
    scalars = (left.size == 1, right.size == 1)
    cell_by_cell = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}.get(operator, True)
    if not cell_by_cell or not (any(scalars) or left.shape == right.shape):
        raise ValueError(f"'{operator}' between these matrices is not supported")
    return _OPERATIONS[operator.lstrip(".")](left, right)
