"""The objects of an auxiliary file under one set of field names, each merged from its rows."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from dtess.grid.formats.powerio_rows import finite
from dtess.grid.formats.powerworld.blocks import Entry, entries
from dtess.grid.formats.repeats import Repeats
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.words import quoted

_FIELDS = {
    "bus": "BusNum=Number BusName=Name BusNomVolt=NomkV BusSlack=Slack BusPUVolt=Vpu BusKVVolt=kV "
    "BusAngle=Vangle AreaNum=AreaNumber SubNum=SubNumber BusG:1=NomG BusB:1=NomB "
    "BusStatus=Status BusVoltLim=UseSpecificLimits BusVoltLimLow:1=LimitLowA "
    "BusVoltLimHigh:1=LimitHighA",
    "load": "LoadID=ID LoadStatus=Status LoadSMW=SMW LoadSMVR=SMvar LoadIMW=IMW LoadIMVR=IMvar "
    "LoadZMW=ZMW LoadZMVR=ZMvar LoadMW=MW LoadMVR=Mvar",
    "shunt": "ShuntID=ID SSStatus=Status=ShuntStatus SSNMW=MWNom=ShuntMW SSNMVR=MvarNom=ShuntMVR "
    "SSCMode=ShuntMode",
    "gen": "GenID=ID GenStatus=Status GenMW=MW GenMVR=Mvar GenMWSetPoint=MWSetPoint "
    "GenMvrSetPoint=MvarSetPoint GenMWMax=MWMax GenMWMin=MWMin GenMVRMax=MvarMax "
    "GenMVRMin=MvarMin GenVoltSet=VoltSet GenWindControlMode=WindContMode "
    "GenFuelType=FuelType=FuelTypeCode GenUnitType=UnitType=UnitTypeCode GenAVRAble=AVR "
    "GenRegNum=RegBusNum GenUseCapCurve=UseCapCurve",
    "branch": "BusNum=BusNumFrom BusNum:1=BusNumTo LineCircuit=Circuit LineStatus=Status LineR=R "
    "LineX=X LineC=B LineG=G LineAMVA=LimitMVAA LineAMVA:1=LimitMVAB=LineBMVA "
    "LineAMVA:2=LimitMVAC=LineCMVA LineTap=Tap=LineXFRatio LinePhase=Phase LineMW=MWFrom "
    "SeriesCapStatus=ByPass LineR:1=Rxfbase LineX:1=Xxfbase LineC:1=Bxfbase LineTap:1=Tapxfbase "
    "XFNominalKV=XFNomkVbaseFrom XFNominalKV:1=XFNomkVbaseTo XFFixedTap=TapFixedFrom "
    "XFFixedTap:1=TapFixedTo XFTableNum=ImpCorrTable LineXFType=ControlType "
    "XFAuto=AutoControl XFTapMin:1=TapMinxfbase XFTapMax:1=TapMaxxfbase XFStep:1=TapStepSizexfbase "
    "XFTapMin=TapMin XFTapMax=TapMax XFStep=TapStepSize XfrmerMagnetizingG:1=Gmagxfbase "
    "XfrmerMagnetizingB:1=Bmagxfbase",
    "substation": "SubNum=Number SubName=Name",
    "area": "AreaNum=Number AreaName=Name",
    "3wxformer": "BusNum3W:3=BusNumStar",
    "multisectionline": "BusNum=BusNumFrom BusNum:1=BusNumTo LineCircuit=Circuit",
    "xfcorrection": "XFCorTableNum=Number",
    "sim_solution_options_value": "VariableName=Option ValueField=Value",
}
"""Each older name, with the newer ones that mean the same."""
_OLDER = {
    kind: {
        new: old
        for names in text.lower().split()
        for old, *news in [names.split("=")]
        for new in news
    }
    for kind, text in _FIELDS.items()
}
_KEYS = {
    "bus": ("busnum",),
    "load": ("busnum", "loadid"),
    "shunt": ("busnum", "shuntid"),
    "gen": ("busnum", "genid"),
    "branch": ("busnum", "busnum:1", "linecircuit"),
}
_SUPERSEDES = {
    **{"genmw": "genmwsetpoint", "genmvrsetpoint": "genmvr", "buskvvolt": "buspuvolt"},
    **{"liner:1": "liner", "linex:1": "linex", "linec:1": "linec", "linetap:1": "linetap"},
    **{"linetap": "linetap:1", "subname": "subnum"},
}
"""For a field, the other one for the same quantity that would be read in its place."""
_UNDIRECTED = ("linestatus", "seriescapstatus", "lineamva", "lineamva:1", "lineamva:2")
_DIRECTED = re.compile(r"line(r|x|c|g|tap|phase)(:1)?|xf(fixedtap|nominalkv)(:1)?")


@dataclass
class Object:
    path: Path
    entry: Entry

    @property
    def where(self) -> str:
        return f"line {self.entry.line}"

    def fault(self, what: str) -> InputError:
        return refusal(f"{self.path}, {self.where}", what)

    def text(self, name: str, default: str = "") -> str:
        return self.entry.values.get(name.lower(), default)

    def real(self, name: str, default: float | None = 0.0) -> float:
        if not (text := self.text(name)):
            if default is None:
                raise self.fault(f"this {self.entry.kind} has no {name}; save the whole case")
            return default
        if (value := finite(text)) is None:
            raise self.fault(f"{name} is {quoted(text)}; it must be a number")
        return value

    def loose(self, name: str, default: float = 0.0) -> float:
        """For a field that only an AC flow needs: NaN for a word, which refuses no DC study."""
        value = finite(text) if (text := self.text(name)) else default
        return math.nan if value is None else value

    def whole(self, name: str, default: int | None = 0) -> int:
        if not (value := float(self.real(name, default))).is_integer() or not 0 <= value < 2**32:
            raise self.fault(f"{name} is {value:g}; it must be a whole number from 0")
        return int(value)


@dataclass
class Case:
    objects: dict[str, list[Object]] = field(default_factory=lambda: defaultdict(list))

    def __getitem__(self, kind: str) -> list[Object]:
        return self.objects[kind]


def read_objects(path: Path, text: str, warnings: list[str]) -> Case:
    """A later row with the same key adds to the object, as it does in PowerWorld."""
    case, labels, repeats = Case(), dict[str, str](), Repeats()
    known: dict[tuple[object, ...], Object] = {}
    for entry in entries(path, text, {*_FIELDS, "transformer", "sim_solution_options"}):
        if entry.kind == "transformer":
            entry.kind = "branch"
        older = _OLDER.get(entry.kind, {})
        entry.values = {older.get(name, name): it for name, it in entry.values.items() if it}
        found = Object(path, entry)
        if entry.kind not in _KEYS:
            case[entry.kind].append(found)
            continue
        _resolve_labels(found, labels)
        buses = [found.whole(name, None) for name in _KEYS[entry.kind] if "busnum" in name]
        names = [found.text(name, "1") for name in _KEYS[entry.kind] if "busnum" not in name]
        _spell_out(found)
        label = "-".join(map(str, buses)) + "".join(f" ({name})" for name in names)
        key = (entry.block, *sorted(buses), *names)
        repeats.note((entry.kind, *key), f"{entry.kind} {label}", entry.line)
        if earlier := known.get((entry.kind, *buses, *names)):
            for name in entry.values.keys() & _SUPERSEDES.keys():
                earlier.entry.values.pop(_SUPERSEDES[name], None)
            earlier.entry.values |= entry.values
        elif earlier := known.get((entry.kind, *buses[::-1], *names)):
            if any(map(_DIRECTED.fullmatch, entry.values)):
                raise found.fault(f"this branch is also on {earlier.where}, from its other end")
            earlier.entry.values |= {it: found.text(it) for it in _UNDIRECTED if found.text(it)}
        else:
            known[entry.kind, *buses, *names] = found
            case[entry.kind].append(found)
    warnings += repeats.warnings("They count as one, with the later values")
    return case


def _spell_out(found: Object) -> None:
    """A field that sums up others is put as those, so that a later row may use either."""
    values = found.entry.values
    if found.entry.kind == "load":
        for unit in ("mw", "mvr"):
            if f"load{unit}" in values and f"loads{unit}" not in values:
                parts = {
                    f"load{part}{unit}": found.real(f"Load{part}{unit.upper()}") for part in "IZ"
                }
                parts[f"loads{unit}"] = found.real(f"Load{unit.upper()}") - sum(parts.values())
                values |= {name.lower(): repr(amount) for name, amount in parts.items()}
    elif found.entry.kind == "bus" and (category := found.text("BusCat").lower()):
        values["busslack"] = "YES" if category == "slack" else found.text("BusSlack", "NO")
        if category == "disconnected":
            values["busstatus"] = "Disconnected"
        elif category != "dead":
            values.setdefault("busstatus", "Connected")


def _resolve_labels(found: Object, labels: dict[str, str]) -> None:
    """Some files name a bus as NAME_138.00, and not by its number."""
    values = found.entry.values
    if found.entry.kind == "bus" and "busnum" in values:
        label = found.text("BusName_NomVolt", f"{found.text('BusName')}_{found.text('BusNomVolt')}")
        labels[_plain_label(label)] = values["busnum"]
    for end in ("", ":1"):
        if f"busnum{end}" not in values and (label := found.text(f"BusName_NomVolt{end}")):
            if _plain_label(label) not in labels:
                raise found.fault(f"there is no bus {quoted(label)}")
            values[f"busnum{end}"] = labels[_plain_label(label)]


def _plain_label(label: str) -> str:
    name, _, kv = label.rpartition("_")
    try:
        return f"{name.strip()}_{float(kv):.2f}"
    except ValueError:
        return label
