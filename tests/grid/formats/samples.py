"""Small grids in the utilities' formats, for the tests of their readers and of the upload."""

from pathlib import Path

import dtess
from dtess.grid.formats.choice import read_grid
from tests.support import SLACK, write

_SECTIONS = (
    "bus load shunt gen branch switch transformer area dc vsc correction multi_dc sections zone "
    "transfer owner facts switched gne induction substation"
)
_TWO_BUSES = {
    "bus": "1,'NORTH',230,3\n2,'SOUTH',230,1",
    "load": "2,'1',1,1,1,90,10",
    "gen": "1,'1',90,0",
    "branch": "1,2,'1',0,0.1",
}


def raw_text(version=33, base=100, **sections):
    """Two buses with 90 MW between them, unless sections say otherwise. No comment names one."""
    names = [it for it in _SECTIONS.split() if version > 33 or it not in ("switch", "substation")]
    given = _TWO_BUSES | sections
    assert set(given) <= set(names)
    body = "".join(f"{given[name]}\n0\n" if given.get(name) else "0\n" for name in names)
    return f"0, {base}, {version}, 0, 1, 60\ntitle\n\n{body}Q\n"


def raw(version=33, base=100, **sections):
    return write("grid.raw", raw_text(version, base, **sections))


def flows(source):
    return [branch.flow_mw for branch in dtess.flow(source, settings=SLACK).branches]


def grid_of(source):
    return read_grid(str(source))


def said(source):
    return " ".join(grid_of(source).warnings)


def rts_gmlc(folder="rts"):
    tables = {
        "bus": "Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,Area,Zone,lat,lng\n"
        "101,Abel,138,Ref,0,0,1,11,33.4,-113.8\n102,Adams,138,PQ,150,20,2,12,33.3,-113.7",
        "branch": "UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Perm OutRate,"
        "Duration,Tr Ratio,Tran OutRate,Length\n"
        "A1,101,102,0,0.1,0,175,193,200,0.24,16,0,0,3\nA2,101,102,0,0.1,0,175,208,220,0.5,10,2,0,0",
        "gen": "GEN UID,Bus ID,Gen ID,Fuel,MW Inj,PMax MW,PMin MW,Ramp Rate MW/Min,MTTF Hr,MTTR Hr,"
        "Inertia MJ/MW,HR_incr_4\n101_CT_1,101,1,Oil,130,200,8,3,450,50,2.8,NA\n"
        "102_PV_1,102,1,Solar,20,50,0,50,0,0,0,NA",
        "dc_branch": "UID,From Bus,To Bus,Control Mode,R Line,MW Load,V Mag kV,Line FOR Perm\n"
        "DC1,101,102,Power,5,100,500,0.22",
    }
    for name, text in tables.items():
        write(f"{folder}/{name}.csv", text + "\n")
    return Path(folder)


def powsybl_pair():
    """A unit at A feeds 90 MW at B over lines of 16 and 32 ohms, at 400 kV."""
    import pypowsybl

    network = pypowsybl.network.create_empty()
    network.create_substations(id=["SA", "SB"], name=["Alder", "Birch"], country=["FR", "BE"])
    network.create_voltage_levels(
        id=["VA", "VB"],
        substation_id=["SA", "SB"],
        topology_kind=["BUS_BREAKER"] * 2,
        nominal_v=[400.0] * 2,
    )
    network.create_buses(id=["A", "B"], voltage_level_id=["VA", "VB"])
    network.create_generators(
        **{"id": "G", "voltage_level_id": "VA", "bus_id": "A", "target_p": 90, "target_v": 408},
        **{"min_p": 0, "max_p": 500, "voltage_regulator_on": True},
    )
    network.create_loads(id="D", voltage_level_id="VB", bus_id="B", p0=90, q0=10)
    for name, ohm in (("L1", 16), ("L2", 32)):
        network.create_lines(
            **{"id": name, "r": 0, "x": ohm, "g1": 0, "b1": 0, "g2": 0, "b2": 0},
            **{"voltage_level1_id": "VA", "bus1_id": "A"},
            **{"voltage_level2_id": "VB", "bus2_id": "B"},
        )
    return network
