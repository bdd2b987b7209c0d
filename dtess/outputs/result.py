"""What all results can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from pydantic import TypeAdapter

from dtess.outputs.files import csv_bytes, write_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Kind = TypeVar("Kind")
_ATOMS = {float, int, str, bool, type(None)}


def plain(value: Any) -> Any:
    """A result as the dictionaries and lists of JSON, without its private fields."""
    kind: Any = type(value)
    if kind in _ATOMS or isinstance(value, str | int | float):
        return value
    if is_dataclass(value):
        document = {
            name: it if type(it := getattr(value, name)) in _ATOMS else plain(it)
            for name in public_fields(kind)
        }
        for name, default in _rare_fields(kind):
            if getattr(value, name) == default:
                del document[name]
        return document
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value]


@cache
def public_fields(kind: Any) -> tuple[str, ...]:
    return tuple(it.name for it in fields(kind) if not it.name.startswith("_"))


WHERE_SET = {"rare": True}


def where_set(default: Kind) -> Kind:
    """A field that `plain` leaves out while it has this value, such as one of AC studies alone."""
    return field(default=default, kw_only=True, metadata=WHERE_SET)


@cache
def _rare_fields(kind: Any) -> tuple[tuple[str, object], ...]:
    return tuple((it.name, it.default) for it in fields(kind) if it.metadata.get("rare"))


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def typed(kind: type[Kind], document: object) -> Kind:
    """The inverse of `plain`."""
    value: Kind = adapter(cast(Any, kind)).validate_python(document)
    return value


class Result(ABC):
    @abstractmethod
    def _rows(self) -> list[dict[str, Any]]: ...

    @abstractmethod
    def _draw(self, figure: "Figure") -> None: ...

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        document: dict[str, Any] = plain(self)
        return document

    def to_frame(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self._rows())

    def to_csv(self, path: str | Path) -> None:
        """Write the table of `to_frame`."""
        write_result(Path(path), self._csv())

    def _csv(self) -> bytes:
        rows = self._rows()
        return csv_bytes(rows, list(dict.fromkeys(column for row in rows for column in row)))

    def _repr_png_(self) -> bytes:
        """In a notebook, a result draws itself."""
        from dtess.outputs.canvas import drawn

        return drawn(self._draw, None).rendered(".png")

    def plot(self, path: str | Path | None = None) -> "Figure":
        """A Matplotlib figure, also saved if `path` is given (.png, .svg or .pdf)."""
        from dtess.outputs.canvas import drawn

        return drawn(self._draw, path)


@dataclass(frozen=True)
class Worked(Result):
    """The result of a calculation that shows its working."""

    title: str
    working: tuple[str, ...]
    warnings: tuple[str, ...]

    @abstractmethod
    def _headline(self) -> str: ...

    def _shown_rows(self) -> list[dict[str, Any]]:
        """The table for the terminal; empty if `_rows` is a curve."""
        return self._rows()
