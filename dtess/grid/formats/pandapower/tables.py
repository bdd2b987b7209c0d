"""Reading the tables of a pandapower net, which may lack any optional column."""

import copy
import math
from typing import Any

import numpy as np

from dtess.grid.formats.reactive import MOST_STEPS
from dtess.grid.model import Flags, Floats, Ints

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")
CONVERTER_TABLES = ("vsc", "vsc_stacked", "vsc_bipolar")
ELEMENT, EXTERNAL, ANCHOR = "dtess_element", "dtess_external", "dtess_anchor"
COMPENSATOR = "dtess_compensator"
"""Our own columns, for what pandapower has no place for."""

_NOT_FOR_ITS_SOLVER = (
    *("dcline", "tcsc", "svc", "ssc", "controller", *CONVERTER_TABLES),
    *("bus_dc", "line_dc", "load_dc", "source_dc"),
)
_NO_BREAKERS = ("ds", "lbs", "ls")


def column(table: Any, name: str, default: float = math.nan) -> Floats:
    """A column of numbers that the table may lack, in part or in whole."""
    if name not in table:
        return np.full(len(table), default)
    values: Floats = table[name].astype("Float64").to_numpy(float, na_value=math.nan)
    return np.where(np.isnan(values), default, values)


def loose_column(table: Any, name: str) -> Floats:
    """For one that only an AC flow needs: NaN for a word, which refuses no DC study."""
    import pandas

    if name not in table:
        return np.full(len(table), math.nan)
    return column(pandas.to_numeric(table[name], errors="coerce").to_frame(), name)


def texts(table: Any, name: str) -> list[str]:
    cells = table[name].astype(object).fillna("") if name in table else [""] * len(table)
    return [f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells]


def in_service(table: Any) -> Flags:
    return column(table, "in_service", 1.0).astype(bool)


def emptied(net: Any, *tables: str) -> Any:
    """A copy of the net without the rows of these tables and of those that we convert ourselves."""
    net = copy.deepcopy(net)
    for name in (*tables, *_NOT_FOR_ITS_SOLVER):
        if name in net:
            net[name] = net[name].iloc[:0]
    return net


def stepped_shunts(net: Any) -> Flags:
    """Those whose Mvar are kept step by step, and not with their bus."""
    step, most = (loose_column(net.shunt, name) for name in ("step", "max_step"))
    even = ~(loose_column(net.shunt, "step_dependency_table") > 0)
    known = np.isfinite(step * loose_column(net.shunt, "q_mvar"))
    several = ((most > 1) | (step == 0)) & (most >= 1) & (most <= MOST_STEPS)
    return np.asarray(in_service(net.shunt) & even & known & several)


def thyristor_siemens(table: Any, angle: str) -> Floats:
    """Of a coil that is fired at this column's angle, beside a capacitor. Above 0 as a coil."""
    fired = np.radians(loose_column(table, angle))
    conducting = (2 * (np.pi - fired) + np.sin(2 * fired)) / np.pi
    coil_ohm, capacitor_ohm = loose_column(table, "x_l_ohm"), loose_column(table, "x_cvar_ohm")
    return np.asarray(conducting / coil_ohm + 1 / capacitor_ohm)


def star_buses(net: Any) -> Ints:
    """A new bus number for the star point of each three-winding transformer."""
    return np.arange(len(net.trafo3w)) + int(net.bus.index.max()) + 1


def impedance_switches(net: Any) -> Flags:
    return np.asarray(net.switch.et == "b") & (column(net.switch, "z_ohm", 0.0) > 0)


def ideal_switches(net: Any) -> tuple[Flags, Flags]:
    """Bus-bus switches without impedance: the breakers, and those that cannot clear a fault."""
    ideal = np.asarray(net.switch.et == "b") & ~impedance_switches(net)
    weak = np.array([kind.lower() in _NO_BREAKERS for kind in texts(net.switch, "type")], bool)
    return ideal & ~weak, ideal & weak
