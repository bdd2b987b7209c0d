"""The keys that the models share, and reading the files that a model's file names."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from dtess.inputs.bundled import Kind, bundled, find_file
from dtess.inputs.durations import Span
from dtess.inputs.errors import Problem, advice, raise_if_any
from dtess.inputs.tables import Column, Sheet, read_sheet
from dtess.inputs.tables.measures import converted, is_time, unit_named
from dtess.inputs.tables.workbooks import file_and_sheet
from dtess.inputs.text import exists
from dtess.inputs.words import quoted

LIMIT_MB = 5
MOST_ROWS = 100_000

_UNIT_NAMES = ("hour", "day", "week", "month", "year")

RowFaults = Callable[[Mapping[str, Sequence[Any]]], Iterable[tuple[int, str, str]]]
"""Finds what is wrong in a table's columns: the row from 0, the column, and the fault."""
Keys = Callable[[Sheet, list[str]], dict[str, Any]]
"""Turns a table into the keys of its model, and may add warnings."""


@dataclass(frozen=True)
class Reading:
    """The context of a validation: where paths start, and where warnings go."""

    folder: Path = Path()
    warnings: list[str] = field(default_factory=list)
    other_folders: Mapping[str, Path] = field(default_factory=dict)
    """For the paths that were given from outside the file."""

    @classmethod
    def of(cls, info: ValidationInfo) -> "Reading":
        return info.context if isinstance(info.context, cls) else cls()

    def folder_of(self, given: str | Path) -> Path:
        return self.other_folders.get(str(given), self.folder)


def _beside(folder: Path, given: str | Path) -> Path:
    """A file that was written on Windows may hold backslashes."""
    found = exists(file_and_sheet(folder / given)[0])
    return folder / (given if found else str(given).replace("\\", "/"))


def locate(kind: Kind, source: str | Path, folder: Path) -> Path:
    """The bundled file of that name, or else the file at that path from `folder`."""
    path = _beside(folder, source)
    if not (isinstance(source, str) and source.lower() in bundled(kind)) and (
        Path(source).suffix or (str(source) and exists(path))
    ):
        return path
    return find_file(kind, source)


def with_time_unit(sheet: Sheet, warnings: list[str]) -> dict[str, Any]:
    """The columns, and the unit of `time` if the table states it."""
    unit = sheet.time_units.get("time")
    return sheet.columns | ({"time_unit": unit} if unit else {})


def read_columns(
    path: Path,
    columns: Sequence[Column],
    faults: RowFaults,
    warnings: list[str],
    keys: Keys = with_time_unit,
) -> dict[str, Any]:
    sheet = read_sheet(path, columns, warnings, LIMIT_MB, MOST_ROWS)
    found = faults(sheet.columns)
    raise_if_any([Problem(sheet.place(row, column), what) for row, column, what in found])
    return keys(sheet, warnings)


def from_table(
    columns: Sequence[Column], faults: RowFaults, keys: Keys = with_time_unit
) -> BeforeValidator:
    """Marks a table of columns that may be given as the path of a CSV file or a workbook."""

    def read(given: object, info: ValidationInfo) -> object:
        if isinstance(given, str | Path):
            reading = Reading.of(info)
            path = _beside(reading.folder_of(given), given)
            return read_columns(path, columns, faults, reading.warnings, keys)
        if not isinstance(given, Mapping):
            what = "write the name of a CSV file or a workbook in quotes"
            raise ValueError(f"{quoted(given)} cannot be used; {what}")
        return given

    return BeforeValidator(read)


def inline_faults(columns: Mapping[str, Any], faults: RowFaults) -> list[str]:
    """The checks of `read_columns`, for columns that were given as lists."""
    given = {name: cells for name, cells in columns.items() if isinstance(cells, tuple)}
    lengths = {len(cells) for cells in given.values()}
    if len(lengths) > 1 or max(lengths) > MOST_ROWS:
        return [f"{', '.join(given)} must be equally long, with at most {MOST_ROWS:,} items"]
    return [f"{column}[{row + 1}]: {what}" for row, column, what in faults(given)]


def at_most(limit: int) -> BeforeValidator:
    """Marks a list that is refused, before its items are looked at, if it is too long."""

    def check(items: object) -> object:
        if isinstance(items, list | tuple) and len(items) > limit:
            raise ValueError(f"there are {len(items):,} of these; the limit is {limit:,}")
        return items

    return BeforeValidator(check)


def _name(given: str) -> str:
    if not 1 <= len(name := " ".join(given.split())) <= 200:
        raise ValueError(f"{quoted(given)} cannot be used; a name has 1 to 200 characters")
    return name


def _positive(seconds: float) -> float:
    if seconds < 1:
        raise ValueError(f"{seconds:g} s is too short; it must be at least 1 s")
    return seconds


def _time_unit(given: str) -> str:
    if not is_time(unit := unit_named(given) or ""):
        raise ValueError(f"{quoted(given)} is not a unit of time; {advice(given, _UNIT_NAMES)}")
    return unit


def unit_s(time_unit: str | None, in_table: str | None) -> float:
    """The seconds in a table's unit of time, which its heading or the key must state."""
    if time_unit and in_table and time_unit != in_table:
        raise ValueError(
            f"time_unit is {quoted(time_unit)}, but the table's times are in {quoted(in_table)}; "
            "correct one, or leave time_unit out"
        )
    if not (unit := time_unit or in_table):
        raise ValueError('say what the table\'s times count, such as time_unit = "years"')
    return converted(1.0, unit, "s")


Name = Annotated[str, AfterValidator(_name)]
PositiveSpan = Annotated[Span, AfterValidator(_positive)]
TimeUnit = Annotated[str, AfterValidator(_time_unit)]
