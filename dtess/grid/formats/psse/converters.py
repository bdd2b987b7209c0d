"""DC lines of three kinds, and FACTS devices."""

from typing import Any

from dtess.grid.formats.draft import Draft
from dtess.grid.formats.psse.records import Line, Raw, Record
from dtess.grid.formats.psse.voltages import add_commutated, add_facts_shunt, add_voltage_source

_HOLDS_VOLTAGE, _HOLDS_POWER = 1, 2


def add_converters(draft: Draft, raw: Raw, net: Any) -> None:
    for (line, *converters), link in zip(raw.sections["TWO-TERMINAL DC"], net.hvdc, strict=True):
        ends, taken_mw = (link["from"], link["to"]), (link["pf"], -link["pt"])
        if line.whole(1) == 2 and line.real(3) and line.real(4) <= 0:
            draft.refuse(line.where, "a DC line that is set in amperes needs its voltage, VSCHD")
        draft.link(ends, line.where, taken_mw, name=line.text(0), in_service=link["in_service"])
        current_ka = _current_ka(line, link["pt"])
        for end in converters:
            add_commutated(draft, end, current_ka)
    for record in raw.sections["VSC DC LINE"]:
        _add_vsc_line(draft, *record)
        for end in record[1:]:
            add_voltage_source(draft, end)
    for record in raw.sections["MULTI-TERMINAL DC"]:
        _add_multi_terminal(draft, record)
    for line in raw.lines("FACTS DEVICE"):
        _add_facts(draft, line)


def _current_ka(line: Line, delivered_mw: float) -> float:
    """VSCHD is the voltage at RCOMP ohms from the inverter."""
    kv, ohm = line.loose(4), line.loose(6)
    root = max(kv * kv - 4 * ohm * abs(delivered_mw), 0.0) ** 0.5
    return float(2 * abs(delivered_mw) / (kv + root)) if kv > 0 else 0.0


def _add_vsc_line(draft: Draft, head: Line, one: Line, other: Line) -> None:
    """One converter sets the MW that it feeds to the AC grid, and the other the DC voltage."""
    kinds = (one.whole(1), other.whole(1))
    working = head.whole(1, 1) != 0 and all(kinds)
    ends, name = (one.whole(0), other.whole(0)), head.text(0)
    taken_mw = (-one.real(3), -other.real(3))
    if kinds == (_HOLDS_POWER, _HOLDS_POWER) and min(taken_mw) <= 0 <= sum(taken_mw):
        return draft.link(ends, head.where, taken_mw, name=name, in_service=working)
    if sorted(kinds) != [_HOLDS_VOLTAGE, _HOLDS_POWER]:
        if working:
            draft.refuse(head.where, "one converter must set the DC voltage, and the other the MW")
        return draft.link(ends, head.where, (0.0, 0.0), name=name, in_service=False)
    setter, holder = (one, other) if kinds[0] == _HOLDS_POWER else (other, one)
    fed_mw, kv = setter.real(3), holder.real(3)
    current_ka = abs(fed_mw) / kv if kv > 0 else 0.0
    loss_mw = head.real(2) * current_ka**2 + sum(
        max(end.real(5) + end.real(6) * 1000 * current_ka, end.real(7)) / 1000
        for end in (one, other)
    )
    taken_mw = (-fed_mw, fed_mw + loss_mw)
    ends = (setter.whole(0), holder.whole(0))
    return draft.link(ends, head.where, taken_mw, name=name, in_service=working)


def _add_multi_terminal(draft: Draft, record: Record) -> None:
    """A link from each converter to the one that holds the voltage of its pole."""
    head, converters = record[0], record[1 : 1 + record[0].whole(1)]
    if not (mode := head.whole(4)):
        return draft.leave_out("blocked multi-terminal DC line")
    by_bus = {line.whole(0): line for line in converters}
    for line in converters:
        holder = by_bus.get(head.whole(7 if line.whole(15, 1) < 0 else 5))
        if holder is None:
            return draft.refuse(head.where, "no converter of this DC line holds its voltage")
        if line is not holder:
            taken_mw = line.real(12) * (abs(holder.real(12)) / 1000 if mode == 2 else 1)
            ends, name = (line.whole(0), holder.whole(0)), f"{head.text(0)} at {line.whole(0)}"
            draft.link(ends, line.where, (taken_mw, -taken_mw), name=name)
            for end in (line, holder):
                add_commutated(draft, end, 0.0)
    return draft.assume(
        "a multi-terminal DC line is several links without losses",
        "A multi-terminal DC line is read as links without losses, from each converter to the one "
        "that holds the voltage. Each trips by itself.",
    )


def _add_facts(draft: Draft, line: Line) -> None:
    ends, mode, name = (line.whole(1), line.whole(2)), line.whole(3, 1), line.text(0)
    if not mode:
        draft.leave_out("idle series FACTS device" if ends[1] else "idle STATCOM")
    elif not ends[1]:
        add_facts_shunt(draft, line)
    elif mode == 1:
        draft.link(ends, line.where, (line.real(4), -line.real(4)), name=name)
        draft.assume("a FACTS device that holds a flow is a DC link")
        add_facts_shunt(draft, line, len(draft.links))
        draft.converter(ends[1], line.where, output_mvar=line.loose(5))
    elif mode in (2, 3):
        r_pu, x_pu = (line.real(16), line.real(17)) if mode == 3 else (0.0, 0.0)
        draft.branch(*ends, line.where, name=name, r_pu=r_pu, x_pu=x_pu)
        add_facts_shunt(draft, line)
    else:
        draft.refuse(
            line.where,
            f"a series FACTS device in mode {mode} has no DC model; set its flow (mode 1) or its "
            "impedance (mode 3)",
        )
