"""Lines, transformers and switches, in this order."""

from typing import Any

from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.powerio_rows import (
    branch_cells,
    correction,
    join_sections,
    rating_cells,
    switch_cells,
)
from dtess.grid.formats.psse.records import Line, Raw, Record
from dtess.grid.formats.psse.substations import Stations
from dtess.grid.formats.psse.tidy import has_name
from dtess.grid.formats.psse.voltages import set_tap_range

_TABLE_AT = {32: 13, 33: 13, 34: 22, 35: 23}
_CONTROL_AT = {32: 6, 33: 6, 34: 15, 35: 15}
_OUT_AT_STATUS = (4, 2, 3)
"""The status that takes only winding 1, 2 or 3 out of service."""

_Tables = dict[int, list[tuple[float, complex]]]


def add_branches(draft: Draft, raw: Raw, net: Any, stations: Stations) -> None:
    lines, tables = raw.lines("BRANCH"), _correction_tables(raw)
    branches = net.branches
    for line, branch in zip(lines, branches[: len(lines)], strict=True):
        cells = branch_cells(branch)
        if line.text(2)[:1] in ("@", "*"):
            cells |= switch_cells(branch["x"])
        name = line.text(6) if raw.version >= 34 and has_name(line) else ""
        draft.branch(*_ends(line), line.where, name=name or _name(line, 2), **cells)
    two_winding, three_winding = iter(branches[len(lines) :]), iter(net.transformers_3w)
    for record in raw.sections["TRANSFORMER"]:
        first = record[0]
        factors = [_factor(draft, raw, record, k, tables) for k in range(len(record) - 2)]
        if len(record) == 4:
            cells = branch_cells(next(two_winding), factors[0])
            draft.branch(*_ends(first), first.where, name=first.text(10, _name(first, 3)), **cells)
            set_tap_range(draft, record[2], _TABLE_AT[raw.version], _CONTROL_AT[raw.version])
        else:
            _add_windings(draft, raw, record, next(three_winding), factors)
        if any(line.whole(_CONTROL_AT[raw.version]) in (3, 5) for line in record[2:]):
            draft.hold_phase_shifters()
    chains = [
        (
            f"line {_name(line, 2)}",
            [line.whole(0), *filter(None, map(line.whole, range(4, 13))), abs(line.whole(1))],
        )
        for line in raw.lines("MULTI-SECTION LINE")
    ]
    join_sections(draft, chains)
    for line in raw.lines("SYSTEM SWITCHING DEVICE"):
        _add_switch(draft, _ends(line), line, line.text(20), status_at=16, x_at=3)
    for one, other, line in stations.couplers:
        _add_switch(draft, (one, other), line, line.text(3), status_at=5, x_at=7)


def _ends(line: Line) -> tuple[int, int]:
    return abs(line.whole(0)), abs(line.whole(1))


def _name(line: Line, id_at: int) -> str:
    """As in '101-102 (1)', with the circuit."""
    buses = "-".join(str(abs(bus)) for at in range(id_at) if (bus := line.whole(at)))
    return f"{buses} ({line.text(id_at, '1')})"


def _add_switch(
    draft: Draft, ends: tuple[int, int], line: Line, name: str, status_at: int, x_at: int
) -> None:
    ratings = ("continuous_mw", "lte_mw", "ste_mw")
    cells: Row = {rating: line.real(at) for at, rating in enumerate(ratings, start=x_at + 1)}
    cells |= {"x_pu": line.real(x_at)} | switch_cells(line.real(x_at))
    name = name or f"switch {ends[0]}-{ends[1]} ({line.text(2, '1')})"
    draft.branch(*ends, line.where, name=name, in_service=line.whole(status_at, 1) != 0, **cells)


def _add_windings(
    draft: Draft, raw: Raw, record: Record, transformer: Any, factors: list[complex]
) -> None:
    """Three branches to a new star point, from the impedances between pairs of windings."""
    first = record[0]
    pairs = [complex(pair["r"], pair["x"]) for pair in transformer["z"]]
    if first.whole(21):  # ZCOD: the tables correct the pairs, and not the windings.
        pairs, factors = [z * factor for z, factor in zip(pairs, factors, strict=True)], [1] * 3
    status, element = first.whole(11, 1), f"transformer {_name(first, 3)}"
    name = first.text(10, _name(first, 3))
    star = draft.bus_beside(
        first.whole(0), first.where, name=f"{name} star", in_service=status != 0
    )
    for k, winding in enumerate(transformer["windings"]):
        impedance = (pairs[k] + pairs[k - 1] - pairs[k - 2]) / 2 * factors[k]
        draft.branch(
            winding["bus"],
            star,
            first.where,
            name=f"{name} winding {k + 1}",
            element=element,
            in_service=status not in (0, _OUT_AT_STATUS[k]),
            r_pu=impedance.real,
            x_pu=impedance.imag,
            from_g_pu=transformer["mag_g"] * (k == 0),
            from_b_pu=transformer["mag_b"] * (k == 0),
            **rating_cells(winding),
        )
        set_tap_range(draft, record[2 + k], _TABLE_AT[raw.version], _CONTROL_AT[raw.version])


def _correction_tables(raw: Raw) -> _Tables:
    tables: _Tables = {}
    step = 3 if raw.version >= 34 else 2
    for record in raw.sections["IMPEDANCE CORRECTION"]:
        number, *values = (line.real(at) for line in record for at in range(len(line.fields)))
        groups = (values[at : at + step] for at in range(0, len(values) - step + 1, step))
        tables[int(number)] = [(at, complex(*factor)) for at, *factor in groups if any(factor)]
    return tables


def _factor(draft: Draft, raw: Raw, record: Record, winding: int, tables: _Tables) -> complex:
    """What a winding's impedance correction table gives at its present ratio or angle."""
    first, line = record[0], record[2 + winding]
    if not (number := line.whole(_TABLE_AT[raw.version])):
        return 1
    if not tables.get(number):
        draft.assume(
            f"no impedance correction by table {number}",
            f"Impedance correction table {number} is named on {line.where} and not in the file, "
            "so impedances are not corrected by it.",
        )
        return 1
    ratio = line.real(0, 1.0)
    if first.whole(4) == 2:
        nominal_kv = line.real(1) or draft.buses[first.whole(winding)]["base_kv"]
        ratio = line.real(0, nominal_kv) / (nominal_kv or 1)
    return correction(tables[number], ratio, line.real(2))
