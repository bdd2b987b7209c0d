"""What a kind of table asks for, what a file holds, and what the reader makes of the two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from dtess.inputs.errors import InputError, refusal

Kind = Literal["number", "whole", "flag", "date", "text", "label"]
"""A label is taken as it stands. Text has a meaning, so '-' is blank there and '#REF!' a fault."""


@dataclass(frozen=True, eq=False)
class Column:
    """Lists of headings are written as one string, with spaces between them."""

    name: str
    kind: Kind = "number"
    required: bool = False
    aliases: str = ""
    """Other headings for it. Its own name comes first where a file has both."""
    unit: str = ""
    """What its numbers are converted to: a unit of `measures`, or `ANY_TIME`."""
    most: float | None = None
    """A size that no true value has, which shows that '1.025' is not 1025."""
    hints: str = ""
    """Parts of words that make an unknown heading likely to mean this column."""
    words: tuple[Mapping[str, int], ...] = ()
    """Scales of words for its values. The first that has all of a file's words is used."""
    opposites: str = ""
    """Headings under which a flag's yes means no."""
    vague: str = ""
    """Headings that do not say what a flag's yes means, so that only `words` will do."""


@dataclass(frozen=True)
class Origin:
    """A file, or one sheet of a workbook."""

    name: str
    row_word: str = "line"

    def __str__(self) -> str:
        return self.name

    def at(self, line: int, column: str = "") -> str:
        return f"{self.name}, {self.row_word} {line}" + (f", {column}" if column else "")

    def too_long(self, most_rows: int) -> InputError:
        return refusal(self, f"the table has too many rows; the limit is {most_rows:,}")


class Exact(str):
    """A workbook's own number or date, spelled with a point or as in 2016-12-03."""

    __slots__ = ()


class Unknown(str):
    """A workbook's formula whose result was never saved."""

    __slots__ = ()


Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class Cells:
    """A table as its file has it, without blank rows."""

    origin: Origin
    header: Row
    body: list[Row]
    delimiter: str = ""
    """Empty for a workbook and for a single column."""
    above: Sequence[Row] = ()
    """What stands above the header."""


@dataclass(frozen=True)
class Sheet:
    """The columns that a file has, with None for blank cells, and each row's line number."""

    columns: dict[str, list[Any]]
    lines: list[int]
    origin: Origin
    headings: dict[str, str] = field(default_factory=dict)
    """As the file spells them."""
    time_units: dict[str, str] = field(default_factory=dict)
    """Of the columns in `ANY_TIME` whose unit the file states."""
    unused: tuple[str, ...] = ()
    """The headings of the other columns, with a blank for cells that have none."""

    def place(self, row: int, column: str = "") -> str:
        """Where a row, counted from 0, stands in the file."""
        return self.origin.at(self.lines[row], column)
