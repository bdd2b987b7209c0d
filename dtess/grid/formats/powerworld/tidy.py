"""The objects that powerio reads, checked and written as it needs them.

It takes a transformer's own base for the system's, and a field that it does not know for 0.
"""

from collections.abc import Iterable

from dtess.grid.formats.powerworld.objects import Case, Object
from dtess.inputs.errors import InputError, Problem, raise_if_any
from dtess.inputs.words import quoted

_Values = dict[str, object]


def tidy_copy(case: Case, base_mva: float) -> str:
    kv = {bus.whole("BusNum"): bus.real("BusNomVolt") for bus in case["bus"]}
    problems: list[Problem] = []
    parts = []
    for kind in ("bus", "load", "shunt", "gen", "branch"):
        rows = []
        for number, found in enumerate(case[kind]):
            try:
                values = _ends(found, kv) | _values(found, kv, base_mva)
                key = {"bus": "BusName", "branch": "LineCircuit"}.get(kind, f"{kind.title()}ID")
                rows.append(values | {key: number})
            except InputError as error:
                problems.extend(error.problems)
        if rows:
            parts += [f"DATA ({kind.title()}, [{', '.join(rows[0])}])", "{"]
            parts += [*(" ".join(map(str, row.values())) for row in rows), "}"]
    raise_if_any(problems)
    return "\n".join(parts)


def _ends(found: Object, kv: dict[int, float]) -> _Values:
    names = ("BusNum", "BusNum:1") if found.entry.kind == "branch" else ("BusNum",)
    for name in names:
        if found.whole(name) not in kv:
            raise found.fault(f"bus {found.whole(name)} is not in the table of buses")
    return {name: found.whole(name) for name in names}


def _reals(found: Object, names: Iterable[str]) -> _Values:
    return {name: found.real(name) for name in names}


def _either(found: Object, first: str, second: str, default: float | None = 0.0) -> float:
    return found.real(first) if found.text(first) else found.real(second, default)


def _status(found: Object, name: str) -> _Values:
    if (status := found.text(name, "Closed").title() or "Closed") not in ("Closed", "Open"):
        raise found.fault(f"{name} is {quoted(found.text(name))}; it must be Closed or Open")
    return {name: status}


def _values(found: Object, kv: dict[int, float], base_mva: float) -> _Values:
    kind = found.entry.kind
    if kind == "bus":
        nominal_kv = found.real("BusNomVolt")
        stored_pu = found.real("BusKVVolt") / nominal_kv if nominal_kv else 0.0
        slack = found.text("BusSlack").upper() == "YES"
        return _reals(found, ("BusNomVolt", "BusAngle")) | {
            "BusPUVolt": found.real("BusPUVolt", stored_pu),
            "BusSlack": "YES" if slack else "NO",
        }
    if kind == "load":
        if not any(found.text(f"Load{part}MW") for part in "SIZ"):
            found.real("LoadMW", None)
        parts = ("LoadSMW", "LoadSMVR", "LoadIMW", "LoadIMVR")
        return _status(found, "LoadStatus") | _reals(found, parts)
    if kind == "shunt":
        return _status(found, "SSStatus") | _reals(found, ("SSNMW", "SSNMVR"))
    if kind == "gen":
        limits = _reals(found, ("GenMWMax", "GenMWMin", "GenMVRMax", "GenMVRMin"))
        return (_status(found, "GenStatus") | limits) | {
            "GenMW": _either(found, "GenMWSetPoint", "GenMW", None),
            "GenMVR": _either(found, "GenMVR", "GenMvrSetPoint"),
            "GenVoltSet": found.real("GenVoltSet", 1.0),
        }
    return {
        **_status(found, "LineStatus"),
        **_reals(found, ("LineAMVA", "LineAMVA:1", "LineAMVA:2", "LinePhase")),
        **_on_system_base(found, kv, base_mva),
        "BranchDeviceType": "Transformer",  # Or powerio drops the tap.
    }


def _on_system_base(branch: Object, kv: dict[int, float], base_mva: float) -> _Values:
    scale, tap = 1.0, 1.0
    if any(branch.text(f"Line{name}:1") for name in ("R", "X", "C", "Tap")):
        ratios = []
        for end in ("", ":1"):
            bus_kv = kv[branch.whole(f"BusNum{end}")]
            ratios.append((branch.real(f"XFNominalKV{end}") or bus_kv) / bus_kv if bus_kv else 1.0)
        at_to = ratios[1] * branch.real("XFFixedTap:1", 1.0)
        own_mva = branch.real("XFMVABase", base_mva if branch.text("LineX") else None)
        if min(at_to, own_mva) <= 0:
            raise branch.fault("a transformer's own MVA base, voltages and taps must be above 0")
        at_from = branch.real("LineTap:1", 1.0) + branch.real("XFFixedTap", 1.0) - 1
        scale, tap = base_mva / own_mva * at_to**2, at_from * ratios[0] / at_to
    if not branch.text("LineX:1"):
        branch.real("LineX", None)
    return {
        "LineR": branch.real("LineR", branch.real("LineR:1") * scale),
        "LineX": branch.real("LineX", branch.real("LineX:1") * scale),
        "LineC": branch.real("LineC", branch.real("LineC:1") / scale),
        "LineTap": branch.real("LineTap", tap),
    }
