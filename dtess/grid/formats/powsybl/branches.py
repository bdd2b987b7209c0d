"""Lines, transformers, tie lines, boundary lines and switches, in this order."""

import math
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.powsybl.ratings import Ratings
from dtess.grid.formats.powsybl.tables import Tables, where
from dtess.grid.formats.powsybl.voltages import TapChangers

_SIDES = ("ONE", "TWO", "THREE")


def add_branches(draft: Draft, tables: Tables) -> None:
    ratings, changers = Ratings(draft, tables.network), TapChangers(tables.network)
    for line in tables.rows("lines"):
        # Between two nominal voltages, a line has the ratio of an ideal transformer in per unit.
        shunts = complex(line.g1, line.b1), complex(line.g2, line.b2)
        _add_two_ended(
            draft, tables, ratings, "line", line, (complex(line.r, line.x), shunts, 1, 0)
        )
    for it in tables.rows("2_windings_transformers"):
        _add_two_ended(draft, tables, ratings, "transformer", it, _at_current_tap(it, ""))
        changers.set_range(draft, it.Index)
    for it in tables.rows("3_windings_transformers"):
        _add_windings(draft, tables, ratings, changers, it)
    halves = {half.Index: half for half in tables.rows("boundary_lines")}
    for tie in tables.rows("tie_lines"):
        pair = halves.pop(tie.boundary_line1_id), halves.pop(tie.boundary_line2_id)
        _add_tie_line(draft, tables, ratings, tie, *pair)
    generation = tables.network.get_boundary_lines_generation()
    for half in halves.values():
        _add_boundary(draft, tables, ratings, half, generation)
    for switch in tables.rows("switches"):
        ends = [
            tables.number.get(it) for it in (switch.bus_breaker_bus1_id, switch.bus_breaker_bus2_id)
        ]
        if ends[0] and ends[1] and ends[0] != ends[1]:
            cells = {"name": switch.name, "in_service": not switch.open, "breaker": True}
            draft.branch(ends[0], ends[1], where("switch", switch), x_pu=0.0, **cells)
    if tables.network.get_phase_tap_changers()["regulating"].any():
        draft.hold_phase_shifters()


_Model = tuple[complex, tuple[complex, complex], float, float]
"""Ohms, and the siemens at their two ends, behind a ratio and a phase advance in degrees."""


def _at_current_tap(row: Any, leg: str) -> _Model:
    r, x, g, b = (getattr(row, f"{name}{leg}_at_current_tap") for name in "rxgb")
    return complex(r, x), (complex(g, b), 0), getattr(row, f"rho{leg}"), getattr(row, f"alpha{leg}")


def _per_unit(draft: Draft, model: _Model, from_kv: float, to_kv: float) -> Row:
    impedance, (near, far), ratio, advance_deg = model
    base_ohm, tap = to_kv**2 / draft.base_mva, to_kv / (from_kv * ratio)
    return {
        **{"r_pu": impedance.real / base_ohm, "x_pu": impedance.imag / base_ohm},
        **reactive.end_cells(near * base_ohm, far * base_ohm, tap),
        **{"tap": tap, "shift_deg": 0.0 - advance_deg},
    }


def _add_two_ended(
    draft: Draft, tables: Tables, ratings: Ratings, kind: str, row: Any, model: _Model
) -> None:
    from_kv, to_kv = tables.kv(row.voltage_level1_id), tables.kv(row.voltage_level2_id)
    draft.branch(
        tables.number[row.bus_breaker_bus1_id],
        tables.number[row.bus_breaker_bus2_id],
        where(kind, row),
        name=row.name,
        in_service=row.connected1 and row.connected2,
        solved_mw=row.p1,
        **_per_unit(draft, model, from_kv, to_kv),
        **ratings.of(row.Index, {"ONE": from_kv, "TWO": to_kv}, getattr(row, "rated_s", math.nan)),
    )
    if row.connected1 != row.connected2:
        draft.assume("a branch that is open at one end is out of service")
        if any(model[1]):
            draft.doubts.note(reactive.OPEN_ENDED, "branch", len(draft.branches))


def _add_windings(
    draft: Draft, tables: Tables, ratings: Ratings, changers: TapChangers, row: Any
) -> None:
    place, cells = where("transformer", row), row._asdict()
    star = draft.bus_beside(
        tables.number[row.bus_breaker_bus1_id],
        place,
        name=f"{row.name} star",
        base_kv=row.rated_u0,
        in_service=row.connected1 or row.connected2 or row.connected3,
    )
    for leg, side in enumerate(_SIDES, start=1):
        kv = tables.kv(cells[f"voltage_level{leg}_id"])
        draft.branch(
            tables.number[cells[f"bus_breaker_bus{leg}_id"]],
            star,
            place,
            name=f"{row.name} winding {leg}",
            element=f"transformer {row.Index}",
            in_service=cells[f"connected{leg}"],
            solved_mw=cells[f"p{leg}"],
            **_per_unit(draft, _at_current_tap(row, str(leg)), kv, row.rated_u0),
            **ratings.of(row.Index, {side: kv}, cells[f"rated_s{leg}"]),
        )
        changers.set_range(draft, row.Index, side)


def _half(draft: Draft, half: Any, from_kv: float, to_kv: float, inward: bool = False) -> Row:
    """Its shunt stands at the end that is not on the border."""
    shunt = complex(half.g, half.b)
    model = (complex(half.r, half.x), (0j, shunt) if inward else (shunt, 0j), 1.0, 0.0)
    return {"name": half.name, **_per_unit(draft, model, from_kv, to_kv)}


def _add_tie_line(
    draft: Draft, tables: Tables, ratings: Ratings, tie: Any, one: Any, other: Any
) -> None:
    """Two halves that meet at a new bus on the border."""
    place, closed = where("tie line", tie), one.connected and other.connected
    start, end = (tables.number[half.bus_breaker_bus_id] for half in (one, other))
    kv, end_kv = tables.kv(one.voltage_level_id), tables.kv(other.voltage_level_id)
    # At this voltage, the halves have the reactance in per unit that a whole line would have.
    share = one.x / (one.x + other.x) if one.x > 0 and other.x >= 0 else 0.0
    border_kv, name = kv + share * (end_kv - kv), tie.pairing_key or tie.name
    border = draft.bus_beside(start, place, name=name, base_kv=border_kv, in_service=closed)
    shared = {"element": f"tie line {tie.Index}", "in_service": closed}
    cells = _half(draft, one, kv, border_kv) | ratings.of(one.Index, {"NONE": kv})
    draft.branch(start, border, place, solved_mw=one.p, **cells, **shared)
    cells = _half(draft, other, border_kv, end_kv, inward=True)
    cells |= ratings.of(other.Index, {"NONE": end_kv})
    draft.branch(border, end, place, **cells, **shared)


def _add_boundary(
    draft: Draft, tables: Tables, ratings: Ratings, half: Any, generation: Any
) -> None:
    """A line to a new bus on the border, where an external unit stands for the grid beyond."""
    place, kv = where("boundary line", half), tables.kv(half.voltage_level_id)
    start, name = tables.number[half.bus_breaker_bus_id], half.pairing_key or half.name
    border = draft.bus_beside(start, place, name=name, in_service=half.connected)
    cells = _half(draft, half, kv, kv) | ratings.of(half.Index, {"NONE": kv})
    draft.branch(start, border, place, in_service=half.connected, solved_mw=half.p, **cells)
    mw, mvar, pu = -half.p0, -half.q0, math.nan
    if half.Index in generation.index:
        targets = generation.loc[half.Index, ["target_p", "target_q"]].astype(float).fillna(0.0)
        mw, mvar = mw + targets["target_p"], mvar + targets["target_q"]
        if generation.at[half.Index, "voltage_regulator_on"]:
            pu = generation.at[half.Index, "target_v"] / kv
            draft.doubts.note("The grid beyond {} has no reactive limit.", "boundary line", name)
    cells = {"output_mw": mw, "max_mw": mw, "output_mvar": mvar, "voltage_pu": pu}
    draft.unit(border, place, name=name, external=True, **cells)
    draft.assume(
        "neighboring grids give no more than their scheduled exchange",
        "Each boundary line ends at an external unit, which gives no more than the exchange in "
        "the file. A real neighbor would help to cover a loss of generation.",
    )
