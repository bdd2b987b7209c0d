"""The sections that powerio reads, checked and written as it needs them."""

import re

from dtess.grid.formats.psse.records import Line, Raw
from dtess.inputs.errors import InputError, Problem, raise_if_any

_BUS_FIELDS = {
    **{"BUS": 0, "LOAD": 1, "FIXED SHUNT": 1, "GENERATOR": 1, "BRANCH": 2},
    **{"TRANSFORMER": 3, "TWO-TERMINAL DC": 0, "SWITCHED SHUNT": 1},
}
"""How many fields at the start of a record name a bus."""
_NAME, _BRANCH_SIZE = "'n'", 26
"""powerio takes a branch's name for a rating if it is blank or a number, or the record short."""


def tidy_copy(raw: Raw) -> str:
    """Raises `InputError`, by line, for what powerio would refuse without one or let pass."""
    problems: list[Problem] = []
    buses: set[int] = set()
    parts = [f"0, {raw.base_mva!r}, {raw.version}", "", ""]
    for section, ends in _BUS_FIELDS.items():
        if section != "BUS":
            parts.append(f"0 / END OF DATA, BEGIN {section} DATA")
        for record in raw.sections[section]:
            try:
                _check(raw, section, record)
                for line, at in [(record[0], at) for at in range(ends)]:
                    _check_bus(line, at, buses)
                for line in record[1:] if section == "TWO-TERMINAL DC" else ():
                    _check_bus(line, 0, buses)
                if section == "BUS":
                    if (bus := record[0].whole(0, None)) in buses:
                        raise record[0].fault(f"bus {bus} appears twice")
                    buses.add(bus)
            except InputError as error:
                problems.extend(error.problems)
            rows = [list(map(_plain, line.fields)) for line in record]
            if section == "BRANCH" and raw.version >= 34 and has_name(record[0]):
                rows[0] = [*rows[0][:6], _NAME, *rows[0][7:], *[""] * (_BRANCH_SIZE - len(rows[0]))]
            parts.extend(map(",".join, rows))
    raise_if_any(problems)
    return "\n".join([*parts, "0 / END OF DATA", "Q", ""])


def name_the_line(raw: Raw, complaint: str) -> None:
    """Raises `InputError` at the field that is no number, if that is powerio's `complaint`."""
    if found := re.search(r'field (\d+) "(.*)" is not a', complaint):
        at = int(found[1])
        for line in (it for name in _BUS_FIELDS for record in raw.sections[name] for it in record):
            if line.fields[at : at + 1] == [found[2]]:
                line.real(at)


def _plain(field: str) -> str:
    """Names stay with us."""
    return _NAME if field[:1] in ("'", '"') and not field[1:-1].strip().isdigit() else field


def has_name(branch: Line) -> bool:
    """Some programs write no name before the ratings."""
    return len(branch.fields) > 6 and not branch.fields[6].replace(".", "")[:1].isdigit()


def _check_bus(line: Line, at: int, buses: set[int]) -> None:
    """A minus sign only marks the metered end."""
    bus = abs(line.whole(at, 0 if at == 2 else None))
    if bus not in buses and (bus or at < 2):
        raise line.fault(f"bus {bus} is not in the table of buses")
    line.put(at, bus)


def _check(raw: Raw, section: str, record: list[Line]) -> None:
    first = record[0]
    if section == "BUS":
        for at in (2, 7, 8):
            first.real(at)
        if first.whole(3, 1) not in (1, 2, 3, 4):
            raise first.fault(f"the bus type is {first.whole(3)}; it must be 1 to 4")
    elif section == "BRANCH":
        first.real(3), first.real(4, None)
    elif section == "TRANSFORMER":
        for at in (1, 4, 7) if len(record) == 5 else (1,):
            record[1].real(at, None)
        for at, code, most in ((4, "CW", 3), (5, "CZ", 3), (6, "CM", 2)):
            if not 1 <= first.whole(at, 1) <= most:
                raise first.fault(f"{code} is {first.whole(at)}; it must be 1 to {most}")
