"""Node-breaker data. Where open switches part a bus's equipment, the bus is split."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dtess.grid.formats.draft import Row
from dtess.grid.formats.psse.records import Line, Raw, Record
from dtess.grid.model import components

_Key = tuple[str, int, frozenset[int], str]
"""A terminal: the letter of its kind, its bus, the equipment's other buses, and its id."""


@dataclass
class Stations:
    places: dict[int, Row] = field(default_factory=dict)
    """The station and coordinates of each bus."""
    couplers: list[tuple[int, int, Line]] = field(default_factory=list)
    """The switches between two buses."""
    split: list[int] = field(default_factory=list)


def apply_substations(raw: Raw) -> Stations:
    """Moves equipment to new buses in the records themselves."""
    stations = Stations()
    if not raw.sections["SUBSTATION"]:
        return stations
    buses = {line.whole(0): line for line in raw.lines("BUS")}
    ends = {key: (line, at) for key, line, at in _ends(raw)}
    moves: list[tuple[Line, int, int]] = []
    highest = max(buses, default=0)
    for record in raw.sections["SUBSTATION"]:
        nodes, switches, terminals = _parts(record)
        group = _groups(nodes, switches)
        used: dict[int, Counter[int]] = defaultdict(Counter)
        for line in terminals:
            if line.whole(1) not in group:
                raise line.fault(f"node {line.whole(1)} is not among the substation's nodes")
            # The part with a machine keeps the number, and so the role, of a swing bus.
            swing = line.text(2) == "M" and line.whole(0) in buses
            swing = swing and buses[line.whole(0)].whole(3) == 3
            used[line.whole(0)][group[line.whole(1)]] += len(terminals) if swing else 1
        bus_of: dict[tuple[int, int], int] = {}
        for bus, parts in used.items():
            (main, _), *others = parts.most_common()
            bus_of[bus, main] = bus
            for part, _ in others if bus in buses else ():
                highest += 1
                bus_of[bus, part] = highest
                raw.sections["BUS"].append([_section_of(buses[bus], highest)])
                stations.split.append(bus)
        for line in terminals:
            if (new := bus_of.get((line.whole(0), group[line.whole(1)]), 0)) != line.whole(0):
                if not new or (end := ends.get(_key(line))) is None:
                    raise line.fault("this terminal's equipment is not in the file")
                moves.append((*end, new))
        head = record[0]
        place: Row = {"station": head.text(1, head.text(0))}
        if head.real(2) or head.real(3):
            place |= {"y": head.real(2), "x": head.real(3)}
        named = (*(line.whole(2) for line in nodes.values()), *bus_of.values())
        stations.places |= dict.fromkeys(named, place)
        for line in switches:
            at = [(nodes[line.whole(k)].whole(2), group[line.whole(k)]) for k in (0, 1)]
            one, other = (bus_of.get(part, part[0] * (part[0] not in used)) for part in at)
            if one and other and one != other:
                stations.couplers.append((one, other, line))
    for line, at_field, bus in moves:
        line.put(at_field, bus)
    return stations


def _parts(record: Record) -> tuple[dict[int, Line], list[Line], list[Line]]:
    first, second, third = (at for at, line in enumerate(record) if at and line.closes)
    nodes = {line.whole(0): line for line in record[1:first]}
    return nodes, record[first + 1 : second], record[second + 1 : third]


def _groups(nodes: dict[int, Line], switches: list[Line]) -> dict[int, int]:
    """Nodes of one bus that closed switches join get the same label."""
    row = {node: at for at, node in enumerate(nodes)}
    joined = []
    for line in switches:
        if line.whole(0) not in row or line.whole(1) not in row:
            raise line.fault("this switch ends at a node that the substation does not have")
        one, other = nodes[line.whole(0)], nodes[line.whole(1)]
        live = line.whole(5, 1) and one.whole(3, 1) and other.whole(3, 1)
        if live and one.whole(2) == other.whole(2):
            joined.append((row[line.whole(0)], row[line.whole(1)]))
    pairs = np.array(joined, np.int64).reshape(-1, 2)
    return dict(zip(nodes, components(len(row), *pairs.T).tolist() if row else [], strict=True))


def _section_of(bus: Line, number: int) -> Line:
    """Its voltage is not known."""
    line = Line(bus.path, bus.number, bus.fields[:7])
    line.put(0, number)
    line.put(3, {3: 2}.get(bus.whole(3, 1), bus.whole(3, 1)))
    line.put(7, 0)
    return line


def _key(terminal: Line) -> _Key:
    kind = terminal.text(2).upper()
    others = {"B": 1, "2": 1, "3": 2}.get(kind, 0)
    buses = frozenset(terminal.whole(3 + at) for at in range(others))
    return kind.replace("2", "B"), terminal.whole(0), buses, terminal.text(3 + others, "1")


def _ends(raw: Raw) -> Iterator[tuple[_Key, Line, int]]:
    """Each terminal, with the line and the field that name its bus."""
    none: frozenset[int] = frozenset()
    single = {"L": "LOAD", "F": "FIXED SHUNT", "M": "GENERATOR", "I": "INDUCTION MACHINE"}
    for kind, section in (single | {"S": "SWITCHED SHUNT"}).items():
        for line in raw.lines(section):
            name = "1" if kind == "S" and raw.version < 35 else line.text(1, "1")
            yield (kind, line.whole(0), none, name), line, 0
    for section in ("BRANCH", "SYSTEM SWITCHING DEVICE", "TRANSFORMER"):
        size = 3 if section == "TRANSFORMER" else 2
        for line in raw.lines(section):
            buses = [bus for at in range(size) if (bus := abs(line.whole(at)))]
            for at, bus in enumerate(buses):
                kind = "3" if len(buses) == 3 else "B"
                yield (kind, bus, frozenset(buses) - {bus}, line.text(size, "1")), line, at
    for kind, section in (("D", "TWO-TERMINAL DC"), ("V", "VSC DC LINE")):
        for head, *converters in raw.sections[section]:
            for line in converters:
                yield (kind, line.whole(0), none, head.text(0)), line, 0
    for head, *rest in raw.sections["MULTI-TERMINAL DC"]:
        for line in rest[: head.whole(1)]:
            yield ("N", line.whole(0), none, head.text(0)), line, 0
    for line in raw.lines("FACTS DEVICE"):
        for at in (1, 2):
            yield ("A", line.whole(at), none, line.text(0)), line, at
