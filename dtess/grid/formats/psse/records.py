"""A RAW file cut into sections and records.

powerio finds sections by the comments on their closing lines, which a file need not have, and
skips several that carry power. So the cutting is done here, and powerio gets a tidy copy.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dtess.grid.formats.powerio_rows import finite
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.words import quoted

VERSIONS = range(32, 36)
_SECTIONS = (
    *("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "SYSTEM SWITCHING DEVICE"),
    *("TRANSFORMER", "AREA", "TWO-TERMINAL DC", "VSC DC LINE", "IMPEDANCE CORRECTION"),
    *("MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE", "INTER-AREA TRANSFER", "OWNER"),
    *("FACTS DEVICE", "SWITCHED SHUNT", "GNE", "INDUCTION MACHINE", "SUBSTATION"),
)
_ANNOUNCED = re.compile(rf"BEGIN ({'|'.join(_SECTIONS)}) DATA")
_TOKEN = re.compile(r"""'[^']*'(?![^\s,/])|'.{0,80}?'(?=\s*(?:[,/]|$))|"[^"]*"|/.*|,|[^\s,/]+""")
"""A name may hold a quote of its own, as in 'O'Hare'."""
_CONVERT = (
    "open it in PSS/E or PowerWorld and save it as RAW version 33, or use MATPOWER's psse2mpc"
)


@dataclass
class Line:
    path: Path
    number: int
    fields: list[str]
    """Texts keep their quotes."""
    comment: str = ""

    @property
    def where(self) -> str:
        return f"line {self.number}"

    @property
    def closes(self) -> bool:
        return self.fields[0] in ("0", "Q", "q")

    def fault(self, what: str) -> InputError:
        return refusal(f"{self.path}, {self.where}", what)

    def text(self, at: int, default: str = "") -> str:
        return (self.fields[at].strip("'\"").strip() if at < len(self.fields) else "") or default

    def real(self, at: int, default: float | None = 0.0) -> float:
        if not (text := self.text(at)):
            if default is None:
                raise self.fault(f"field {at + 1} needs a value")
            return default
        if (value := finite(text)) is None:
            raise self.fault(f"field {at + 1} is {quoted(text)}; it must be a number")
        return value

    def loose(self, at: int, default: float = 0.0) -> float:
        """For a field that only an AC flow needs: NaN for a word, which refuses no DC study."""
        value = finite(text) if (text := self.text(at)) else default
        return math.nan if value is None else value

    def whole(self, at: int, default: int | None = 0) -> int:
        if not (value := float(self.real(at, default))).is_integer() or abs(value) > 1e9:
            raise self.fault(f"field {at + 1} is {value:g}; it must be a whole number up to 1e9")
        return int(value)

    def put(self, at: int, value: object) -> None:
        self.fields.extend([""] * (at + 1 - len(self.fields)))
        self.fields[at] = str(value)


Record = list[Line]


@dataclass
class Raw:
    version: int
    base_mva: float
    sections: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))

    def lines(self, section: str) -> list[Line]:
        """The first line of each record."""
        return [record[0] for record in self.sections[section]]


def cut(path: Path, text: str) -> Raw:
    numbered = (
        row for row in enumerate(text.split("\n"), 1) if not row[1].lstrip().startswith("@!")
    )
    raw = _header(_line(path, *next((row for row in numbered if row[1].strip()), (1, ""))))
    next(numbered, None), next(numbered, None)
    lines = (it for it in (_line(path, *row) for row in numbered) if it.fields)
    newer = ("SYSTEM SWITCHING DEVICE", "SUBSTATION") * (raw.version < 34)
    order = [name for name in _SECTIONS if name not in newer]
    at, line = 0, None
    for line in lines:
        if line.fields[0] in ("Q", "q"):
            return raw
        settings = raw.version >= 34 and not at and not raw.sections["BUS"]
        if settings and (line.closes or line.fields[0][:1].isalpha()):
            continue
        # A GNE device goes on for lines of values, of which the first may be 0.
        if line.closes and not (order[at : at + 1] == ["GNE"] and line.fields[1:]):
            # Some programs leave sections out, and say so only in the comments.
            found = _ANNOUNCED.search(line.comment.upper())
            at = order.index(found[1]) if found and found[1] in order[at:] else at + 1
        elif at < len(order):
            raw.sections[order[at]].append(_record(raw, order[at], line, lines))
        else:
            raise line.fault(f"this comes after the last section of version {raw.version}")
    if line and (not line.closes or at <= order.index("TRANSFORMER")):
        raise line.fault(f"the file ends within its {order[at].lower()} data; is it cut short?")
    return raw


def _line(path: Path, number: int, text: str) -> Line:
    """Commas or blanks part the fields. Nothing between two commas stands for the default."""
    line, filled = Line(path, number, []), False
    for token in _TOKEN.findall(text):
        if token[0] == "/":
            line.comment = token
        elif token != ",":
            line.fields.append(token)
        elif not filled:
            line.fields.append("")
        filled = token != ","
    return line


def _header(line: Line) -> Raw:
    try:
        change, base_mva, version = line.whole(0), line.real(1, 100.0), line.whole(2)
    except InputError:
        raise line.fault("this is not a PSS/E RAW file, which starts as in 0, 100.0, 33") from None
    if version not in VERSIONS:
        which = f"is RAW version {version}" if version else "names no version, as before RAW 31"
        raise line.fault(f"this {which}, and versions 32 to 35 are read; {_CONVERT}")
    if change:
        raise line.fault("this holds only changes to another case (IC is 1); save the whole case")
    if base_mva <= 0:
        raise line.fault(f"the MVA base is {base_mva:g}; it must be above 0")
    return Raw(version, base_mva)


def _record(raw: Raw, section: str, first: Line, lines: Iterator[Line]) -> Record:
    record = [first]

    def take(number: int) -> None:
        for _ in range(number):
            line = next(lines, None)
            if line is None or line.fields == ["Q"]:
                raise first.fault(f"this {section.lower()} record lacks some of its lines")
            record.append(line)

    if section == "TRANSFORMER":
        take(4 if first.whole(2) else 3)
    elif section in ("TWO-TERMINAL DC", "VSC DC LINE"):
        take(2)
    elif section == "MULTI-TERMINAL DC":
        take(first.whole(1) + first.whole(2) + first.whole(3))
    elif section == "IMPEDANCE CORRECTION" and raw.version >= 34:
        while len((last := record[-1]).fields) >= 18 and any(last.real(at) for at in (-3, -2, -1)):
            take(1)
    elif section == "SUBSTATION":
        for _ in ("nodes", "switches", "terminals"):
            take(1)
            while not record[-1].closes:
                take(1)
    return record
