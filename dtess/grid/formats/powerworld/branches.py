"""Lines, transformers and switches, which share one table."""

import math
from collections import defaultdict
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.powerio_rows import branch_cells, correction, join_sections, switch_cells
from dtess.grid.formats.powerworld.objects import Case, Object

_SWITCHES = ("breaker", "disconnect", "load break disconnect", "fuse", "ground disconnect", "zbr")
_RATIO_CONTROLS = ("ltc", "mvar")


def add_branches(draft: Draft, case: Case, net: Any) -> None:
    tables = {table.whole("XFCorTableNum"): table for table in case["xfcorrection"]}
    stars = {it.whole("BusNum3W:3"): it for it in case["3wxformer"] if it.text("BusNum3W:3")}
    windings: dict[int, list[Row]] = defaultdict(list)
    for found, branch in zip(case["branch"], net.branches, strict=True):
        ends, kind = (branch["from_id"], branch["to_id"]), found.text("BranchDeviceType").lower()
        cells = branch_cells(branch, _factor(draft, found, branch, tables))
        cells |= {"g_pu": found.real("LineG"), "solved_mw": found.real("LineMW", math.nan)}
        if kind in _SWITCHES:
            cells |= switch_cells(branch["x"])
        if found.text("SeriesCapStatus").lower() in ("bypassed", "yes"):
            cells |= {"r_pu": 0.0, "x_pu": 0.0}
        if found.text("LineXFType").lower() == "phase":
            draft.hold_phase_shifters()
        name = f"{ends[0]}-{ends[1]} ({found.text('LineCircuit', '1')})"
        cells |= _magnetizing(draft, found, ends[0]) | _tap_range(found, branch["tap"] or 1.0)
        draft.branch(*ends, found.where, name=name, **cells)
        automatic = found.text("XFAuto").upper() == "YES" and branch["in_service"]
        if automatic and found.text("LineXFType").lower() in _RATIO_CONTROLS:
            draft.doubts.note(reactive.AUTOMATIC_TAP, "branch", len(draft.branches))
        for bus in ends:
            if bus in stars or (kind == "transformerwinding" and bus == ends[1]):
                windings[bus].append(draft.branches[-1])
    _join_windings(draft, case, windings)
    chains = [
        (f"line {ends[0]}-{ends[1]} ({line.text('LineCircuit')})", [ends[0], *between, ends[1]])
        for line in case["multisectionline"]
        for ends in [(line.whole("BusNum"), line.whole("BusNum:1"))]
        for between in [_dummy_buses(line)]
    ]
    join_sections(draft, chains)
    draft.leave_out("line shunt", len(case["lineshunt"]))
    lines = (it.entry.line for it in case["lineshunt"])
    draft.doubts.note("The line shunt on {} is left out; RAW 33 would keep it.", "line", *lines)


def _magnetizing(draft: Draft, found: Object, bus: int) -> Row:
    """At the from bus. It may be given on the transformer's own base."""
    bus_kv = draft.buses[bus]["base_kv"]
    own_kv = found.loose("XFNominalKV") or bus_kv
    scale = found.loose("XFMVABase", draft.base_mva) / draft.base_mva
    scale *= (bus_kv / own_kv) ** 2 if bus_kv else 1.0
    return {
        f"from_{part.lower()}_pu": found.loose(name, found.loose(f"{name}:1") * scale)
        for part in "GB"
        for name in [f"XfrmerMagnetizing{part}"]
    }


def _tap_range(found: Object, tap: float) -> Row:
    if found.text("LineXFType").lower() not in _RATIO_CONTROLS:
        return {}
    own = "" if found.text("XFTapMin") else ":1"
    low, high, step = (found.loose(f"{name}{own}") for name in ("XFTapMin", "XFTapMax", "XFStep"))
    fixed = found.loose("XFFixedTap", 1.0) - 1 if own else 0.0
    present = found.loose("LineTap:1", 1.0) + fixed if own else tap
    if not (step > 0 and present > 0):
        return {}
    one, other = ((it + fixed) * tap / present for it in (low, high))
    return reactive.tap_cells(one, other, (high - low) / step)


def _dummy_buses(line: Object) -> list[int]:
    words = [text.split()[0] for text in line.entry.subdata.get("bus", [])]
    return [int(word) for word in words if word.isdecimal() and len(word) < 11]


def _join_windings(draft: Draft, case: Case, windings: dict[int, list[Row]]) -> None:
    whole = {star: rows for star, rows in windings.items() if len(rows) == 3}
    for star, rows in whole.items():
        for row in rows:
            row["element"] = f"transformer at star bus {star}"
    if len(whole) < len(case["3wxformer"]):
        draft.refuse(
            case["3wxformer"][0].where,
            f"only {len(whole)} of {len(case['3wxformer'])} three-winding transformers have their "
            "star bus and windings among the buses and branches; save the case as PSS/E RAW 33",
        )


def _factor(draft: Draft, found: Object, branch: Any, tables: dict[int, Object]) -> complex:
    if not (number := found.whole("XFTableNum")):
        return 1
    points: list[tuple[float, complex]] = [
        (table.real(f"XFCorTap{at}"), table.real(f"XFCorFactor{at}"))
        for at in ("", *(f":{k}" for k in range(1, 100)))
        if (table := tables.get(number)) and table.real(f"XFCorFactor{at}")
    ]
    if not points:
        draft.refuse(
            found.where,
            f"impedance correction table {number} is not in the file with the fields XFCorTap and "
            "XFCorFactor; save the case as PSS/E RAW 33",
        )
        return 1
    return correction(points, found.real("LineTap:1", branch["tap"]), branch["shift"])
