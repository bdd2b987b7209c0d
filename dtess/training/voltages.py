"""What the desk asks about a state's voltages. Under DC every answer is that nothing is wrong."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from dtess.grid.model import Flags, Floats, Grid
from dtess.inputs.words import listing
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.ac.orders import unit_nodes
from dtess.simulator.ac.relays import AcOutlook
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, OrderError
from dtess.simulator.state import State, VoltageLosses

MW_PER_PU = 1000.0
"""Where the two are added up, 0.01 pu beyond the band weighs as 10 MW beyond a rating."""


def beyond_pu(state: State, voltage_pu: Floats | None = None) -> Floats:
    """How far each live bus is above its band, or as a negative figure below it."""
    if not (ac := state.ac):
        return np.zeros(len(state.dead))
    pu = ac.voltage_pu if voltage_pu is None else voltage_pu
    beyond = np.maximum(pu - ac.high_pu, 0.0) - np.maximum(ac.low_pu - pu, 0.0)
    return np.where((np.abs(beyond) > TOLERANCE_PU) & ~state.dead, beyond, 0.0)


def beyond_ahead_pu(simulator: Simulator, state: State) -> Floats:
    """`beyond_pu` with a row for each corner of the ramps, from now to their end."""
    if state.ac and isinstance(outlook := simulator.outlook(state), AcOutlook):
        return beyond_pu(state, outlook.voltages.voltage_pu)
    return beyond_pu(state)[None]


def staying_outside(simulator: Simulator, state: State) -> Flags:
    """The buses that are outside their band once the ramps have ended."""
    return np.asarray(beyond_ahead_pu(simulator, state)[-1] != 0)


def in_figures(state: State, row: int) -> str:
    """A bus's voltage in thousandths. One outside its band never reads as the limit itself."""
    ac, beyond = state.voltages, beyond_pu(state)[row]
    pu = float(ac.voltage_pu[row])
    if beyond < 0:
        pu = min(pu, round(float(ac.low_pu[row]), 3) - 0.001)
    elif beyond > 0:
        pu = max(pu, round(float(ac.high_pu[row]), 3) + 0.001)
    return f"{pu:.3f} pu"


def require_one_voltage_a_bus(grid: Grid, state: State, orders: Sequence[Order]) -> None:
    """Of a person's batch. The simulator would let the last set point win without a word."""
    sets = [o for o in orders if o.kind == "set_voltage" and 0 < o.target <= len(grid.units)]
    if not state.ac or len(sets) < 2:
        return
    node = unit_nodes(grid, state)
    firsts: dict[int, Order] = {}
    for order in sets:
        first = firsts.setdefault(int(node[order.target - 1]), order)
        if abs(first.pu - order.pu) > TOLERANCE_PU:
            bus = grid.units.bus[order.target - 1]
            raise OrderError(f"cannot {first} and {order}: the units at bus {bus} hold one voltage")


def lost_to_voltage_mw(before: State, after: State) -> tuple[float, float]:
    """What under-voltage relays, and what a collapse, have taken in between."""
    was, now = before.losses, after.losses
    if not (isinstance(was, VoltageLosses) and isinstance(now, VoltageLosses)):
        return 0.0, 0.0
    return (
        max(now.undervoltage_shedding - was.undervoltage_shedding, 0.0),
        max(now.voltage_collapse - was.voltage_collapse, 0.0),
    )


@contextmanager
def refused_if_unsettled(orders: Sequence[Order]) -> Iterator[None]:
    """Orders whose effect the solver cannot tell are refused like any that cannot be given."""
    try:
        yield
    except UnsettledError as error:
        raise OrderError(f"cannot {listing(orders, 3) or 'look ahead'}: {error}") from None
