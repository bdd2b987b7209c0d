"""The values of a table's columns. What one cell leaves open, the others may show."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from dtess.inputs.errors import Problem
from dtess.inputs.numbers import (
    are_thousands,
    either_way,
    marks_shown,
    may_be_thousands,
    usual_mark,
)
from dtess.inputs.tables.cells import (
    check_no_error,
    contradicts,
    is_blank,
    is_clock,
    is_error,
    parts,
    quantity,
    word,
    yes_or_no,
)
from dtess.inputs.tables.columns import Column, Exact, Origin
from dtess.inputs.tables.headers import Heading, keys
from dtess.inputs.tables.measures import ANY_TIME, converted, is_time
from dtess.inputs.words import listing, named, quoted

Parse = Callable[[str], object]
_REMARKED_ORDERS = {"dmy": r"d+\W?m+\W?y+", "mdy": r"m+\W?d+\W?y+", "ymd": r"y+\W?m+\W?d+"}


@dataclass
class Values:
    """Reads the columns of one table, and collects what there is to say about them."""

    origin: Origin
    lines: Sequence[int]
    texts: Mapping[Heading, Sequence[str]]
    delimiter: str
    warnings: list[str]
    problems: list[tuple[int, Problem]] = field(default_factory=list)
    """With their lines."""
    time_units: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._digits = {
            heading: [
                digits
                for cell in dict.fromkeys(it for it in cells if not isinstance(it, Exact))
                for digits, _ in parts(cell)
            ]
            for heading, cells in self.texts.items()
            if heading.column.kind in ("number", "whole", "flag")
        }
        self._marks = set[str]().union(
            *(marks_shown(cells, it.column.most) for it, cells in self._digits.items())
        )
        self._assumed: list[str] = []

    def read(self) -> dict[str, list[Any]]:
        columns = {heading.column.name: self._column(heading) for heading in self.texts}
        if self._assumed:
            self.warnings.append(
                f"{self.origin}: no unit is given, so {listing(self._assumed)}. "
                "A unit goes in brackets after the heading."
            )
        return columns

    def _column(self, heading: Heading) -> list[Any]:
        column, cells = heading.column, self.texts[heading]
        if column.kind == "label":
            return [None if not cell or is_error(cell) else str(cell) for cell in cells]
        parsers = {"date": self._dates, "flag": self._flags}
        parse = str if column.kind == "text" else parsers.get(column.kind, self._numbers)(heading)
        values, not_available = [], []
        for line, cell in zip(self.lines, cells, strict=True):
            try:
                values.append(value := _value(cell, column, parse))
            except ValueError as error:
                self.problems.append((line, Problem(self.origin.at(line, column.name), str(error))))
                values.append(None)
            else:
                if value is None and cell.startswith("#"):
                    not_available.append(line)
        if not_available:
            where = named(self.origin.row_word, not_available)
            self.warnings.append(
                f"{self.origin}: #N/A under {column.name} is taken as blank: {where}."
            )
        return values

    def _dates(self, heading: Heading) -> Parse:
        from dtess.inputs.dates import date_orders, parse_date

        cells = [it for h, own in self.texts.items() if h.column.kind == "date" for it in own]
        stated = [it for it, form in _REMARKED_ORDERS.items() if re.match(form, heading.remark)]
        orders = stated or date_orders(cells)
        swapped = _partly_converted(cells)

        def parse(cell: str) -> object:
            if swapped and isinstance(cell, Exact) and cell[5:7] != cell[8:10]:
                raise ValueError(
                    f"{cell[:10]} may have its day and month swapped, since the spreadsheet left "
                    f"{quoted(swapped)} as text; type all dates again as in 2016-12-03"
                )
            return parse_date(cell, orders)

        return parse

    def _flags(self, heading: Heading) -> Parse:
        column = heading.column
        words = column.words[0] if column.words else {}
        inverted = heading.stem in keys(column.opposites)
        vague = heading.stem in keys(column.vague)
        unclear = vague or contradicts(heading.remark, words, inverted)

        @cache
        def parse(cell: str) -> bool:
            if words and (said := word(cell)) in words:
                return bool(words[said])
            if (flag := yes_or_no(cell)) is None:
                raise ValueError(f"{quoted(cell)} is neither yes nor no; write 1 or 0")
            if unclear:
                raise ValueError(
                    f"{quoted(cell)} could mean either under {quoted(heading.text)}; head the "
                    f"column '{column.name}', and write 1 for yes and 0 for no"
                )
            return flag != inverted

        return parse

    def _numbers(self, heading: Heading) -> Parse:
        column, mark, words = heading.column, self._mark(heading), self._scale(heading)
        stated, wanted, why_not_bare = self._units(heading)
        some_percent = stated == "%" and any(cell.endswith("%") for cell in self.texts[heading])

        def parse(cell: str) -> float:
            if words and (said := word(cell))[:1].isalpha():
                if said not in words:
                    known = listing(words)
                    raise ValueError(f"{quoted(cell)} is not known here; use a number, or {known}")
                return words[said]
            number = quantity(cell, mark, stated, wanted)
            if why_not_bare and not parts(cell)[0][1] and cell.count(":") < 2:
                raise ValueError(f"{quoted(cell)} has no unit, {why_not_bare}")
            if some_percent and not cell.endswith("%") and 0 < converted(number, wanted, "%") <= 2:
                raise ValueError(
                    f"{quoted(cell)} could be a share or a percentage; write it with %"
                )
            if column.kind == "number":
                return number
            if not number.is_integer() or abs(number) >= 1e15:
                raise ValueError(f"{quoted(cell)} is not a whole number of at most 15 digits")
            return int(number)

        return parse

    def _mark(self, heading: Heading) -> str | None:
        """None makes a cell such as '1,200' a fault."""
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        cells = self._digits[heading]
        mark = usual_mark((it for own in self._digits.values() for it in own), self.delimiter)
        if not (open_cells := [cell for cell in cells if either_way(cell)]):
            return mark
        example = f"{self.origin}: {quoted(open_cells[0])} under {heading.column.name} is read as"
        if are_thousands(cells, self.delimiter):
            self.warnings.append(f"{example} {re.sub('[.,]', '', open_cells[0])}.")
            return usual_mark((), self.delimiter)
        if not mark or may_be_thousands(cells, self.delimiter):
            return None
        if self.delimiter != "," and heading.column.kind == "number":
            self.warnings.append(
                f"{example} a decimal. If it means thousands, save the numbers without separators."
            )
        return mark

    def _scale(self, heading: Heading) -> Mapping[str, int]:
        if not (scales := heading.column.words):
            return {}
        said = {word(cell) for cell in set(self.texts[heading]) if cell[:1].isalpha()}
        words = min(scales, key=lambda scale: len(said - scale.keys()))
        if words is not scales[0]:
            levels = listing(f"{it} is {words[it]}" for it in words if it in said)
            self.warnings.append(f"{self.origin}: under {heading.column.name}, {levels}.")
        return words

    def _units(self, heading: Heading) -> tuple[str, str, str]:
        """That of a bare number, that of the values, and why a bare number will not do, if so."""
        column, cells = heading.column, self.texts[heading]
        if not column.unit or (heading.unit and column.unit != ANY_TIME):
            return heading.unit or "", column.unit, ""
        if column.unit != ANY_TIME:
            evident = column.unit in ("1", "%") or re.search("peryear|^年", heading.stem)
            bare = (it for it in cells if it and not parts(it)[0][1] and it.count(":") < 2)
            if heading.rank and not evident and any(bare):
                self._assumed.append(f"{quoted(heading.text)} is taken to be in {column.unit}")
            return column.unit, column.unit, ""
        own = dict.fromkeys("h" if is_clock(it) else parts(it)[0][1] for it in cells)
        units = [unit for unit in own if is_time(unit)]
        if not (unit := heading.unit or next(iter(units), "")):
            return "", "", ""
        self.time_units[column.name] = unit
        why = "while other cells have; put one in the heading, as in 'time (hours)'"
        return unit, unit, "" if heading.unit else why


def _value(cell: str, column: Column, parse: Parse) -> object:
    if cell[:1].isdigit():
        return parse(cell)
    if cell == "无" and column.kind == "flag":
        return parse(cell)
    if not is_blank(cell) or (cell.startswith("#") and column.kind == "text"):
        check_no_error(cell)
        return parse(cell)
    if column.required:
        check_no_error(cell)
        raise ValueError("this cell needs a value")
    return None


def _partly_converted(cells: Sequence[str]) -> str:
    """A date that stayed text, if a spreadsheet seems to have read the rest in the other order."""
    days = [int(it[8:10]) for it in cells if isinstance(it, Exact) and re.match(r"\d{4}-", it)]
    texts = {it: m for it in cells if (m := re.match(r"(\d\d?)/(\d\d?)/\d\d", it))}
    impossible = all(max(int(found[1]), int(found[2])) > 12 for found in texts.values())
    return next(iter(texts), "") if days and max(days) <= 12 and impossible else ""
