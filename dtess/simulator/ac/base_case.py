"""The voltages that an AC study starts from, and what the user should know about them."""

from collections.abc import Iterator

import numpy as np

from dtess.grid.model import Flags, Floats, Grid
from dtess.inputs.errors import raise_if_any
from dtess.inputs.words import named
from dtess.powerflow.dc import SolverError
from dtess.simulator.ac.collapse import Collapse
from dtess.simulator.ac.orders import band_pu, station, unit_nodes
from dtess.simulator.ac.voltages import TOLERANCE_PU, Voltages
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.state import State, VoltageLosses, with_value


def with_voltages(grid: Grid, rules: Rules, state: State, conditions: Conditions) -> State:
    """With set points, shunts and taps as the grid and the conditions have them; not yet solved."""
    buses, size = grid.buses, len(grid.buses)
    raise_if_any(grid.ac_faults)
    if not (grid.units.in_service & (grid.units.voltage_pu > 0)).any():
        raise SolverError(
            'flow = "ac" needs a unit that holds a voltage, and this grid has none. Give units '
            "their set points and reactive limits (in units.csv: voltage_pu, min_mvar, max_mvar), "
            'or use flow = "dc"'
        )
    if both := sorted({*conditions.shunts_in} & {*conditions.shunts_out}):
        raise SolverError(
            f"conditions: {named('shunt', both)} cannot be in shunts_in and shunts_out"
        )
    low_pu, high_pu = band_pu(grid, rules)
    start_pu, start_rad = _stored(grid)
    shunt_on = with_value(1.0 * grid.shunts.in_service, np.array(conditions.shunts_in, int) - 1, 1)
    ac = Voltages(
        set_pu=np.where(grid.units.voltage_pu > 0, grid.units.voltage_pu, 0.0),
        shunt_on=with_value(shunt_on, np.array(conditions.shunts_out, int) - 1, 0),
        shunt_usable=np.ones(len(shunt_on), bool),
        tap=grid.branches.tap,
        idle_mvar=np.nan_to_num(buses.load_mvar) * (grid.demand_mw <= 0) * conditions.load_scale,
        low_pu=low_pu,
        high_pu=high_pu,
        relay_pu=np.full(size, rules.voltage.relay_pu),
        trip_pu=np.full(size, rules.voltage.trip_pu),
        low_used=np.zeros(size),
        relay_used=np.zeros(size),
        relay_steps=np.zeros(size, np.int64),
        start_pu=start_pu,
        start_rad=start_rad,
        start_limit=np.zeros(size, np.int64),
        network_mw=np.zeros(size),
    )
    losses = VoltageLosses(undervoltage_shedding=0.0, voltage_collapse=0.0)
    state = state.but(ac=ac.but(**vars(ac)), losses=losses)
    for unit, pu in conditions.voltages_pu.items():
        if not ac.set_pu[unit - 1]:
            raise SolverError(f"conditions.voltages_pu: unit {unit} does not hold a voltage")
        state = state.with_ac(
            set_pu=with_value(state.voltages.set_pu, station(grid, state, unit - 1), pu)
        )
    return state


def _stored(grid: Grid) -> tuple[Floats, Floats]:
    """The file's solution, unless it is a flat start or has gaps."""
    pu, rad, on = grid.buses.solved_pu, np.radians(grid.buses.solved_deg), grid.buses.in_service
    sound = (pu > 0.5) & (pu < 1.5) & np.isfinite(rad)
    if not sound[on].all() or np.ptp(rad[on]) == 0:
        return np.zeros(len(pu)), np.zeros(len(pu))
    return np.where(sound, pu, 0.0), np.where(sound, rad, 0.0)


def no_solution(collapse: Collapse, state: State) -> SolverError:
    """A base case does not collapse, since every result would then rest on a guess."""
    here = (collapse.failing(state) or [~state.dead])[0]
    if (most := collapse.most_load(state, here)) is None:
        return SolverError(
            "the AC flow finds no solution, also with less load. Look at the units' set points "
            "and reactive limits, and at the taps; rules.voltage.reactive_limits = false leaves "
            "the limits out"
        )
    scale, found = most
    pu = np.where(here, found.voltages.voltage_pu, np.inf)
    return SolverError(
        f"the AC flow finds no solution. It has one at {scale:.0%} of this load, with bus "
        f"{collapse.grid.buses.bus[pu.argmin()]} lowest at {pu.min():.3f} pu. Lower "
        "conditions.load_scale, or give that part of the grid more reactive power"
    )


def standing(grid: Grid, rules: Rules, state: State) -> State:
    """As the start of all solves, and with each limit that it is beyond moved further out."""
    flow, worse_pu = state.voltages.solution, rules.voltage.worse_pu
    pu, (low_pu, high_pu) = flow.voltage_pu, band_pu(grid, rules)

    def floor(limit_pu: Floats | float) -> Floats:
        return np.where(~state.dead & (pu < limit_pu - TOLERANCE_PU), pu - worse_pu, limit_pu)

    def ceiling(limit_pu: Floats | float) -> Floats:
        return np.where(pu > limit_pu + TOLERANCE_PU, pu + worse_pu, limit_pu)

    return state.with_ac(
        low_pu=floor(low_pu),
        high_pu=ceiling(high_pu),
        relay_pu=floor(rules.voltage.relay_pu),
        trip_pu=ceiling(rules.voltage.trip_pu),
        start_pu=pu,
        start_rad=np.angle(flow.voltage),
        start_limit=flow.limit,
    )


def concerns(grid: Grid, rules: Rules, state: State) -> Iterator[str]:
    ac, voltage, units = state.voltages, rules.voltage, grid.units
    low_pu, high_pu = band_pu(grid, rules)

    def buses(chosen: Flags) -> str:
        return named("bus", grid.buses.bus[chosen].tolist(), 6)

    yield from grid.ac_warnings
    acting = f"Each acts only if it gets worse by {voltage.worse_pu:g} pu."
    if (outside := (ac.low_pu != low_pu) | (ac.high_pu != high_pu)).any():
        yield f"The base case already has {buses(outside)} outside the voltage band. {acting}"
    beyond = ((ac.relay_pu != voltage.relay_pu) & (state.load_mw > 0)) | (
        ac.trip_pu != voltage.trip_pu
    )
    if beyond.any():
        limits = f"{voltage.relay_pu:g} and {voltage.trip_pu:g} pu"
        yield f"The base case already has {buses(beyond)} beyond the relays' {limits}. {acting}"
    holding = state.unit_on & (ac.set_pu > 0)
    if voltage.reactive_limits and not np.isfinite(units.max_mvar[holding]).any():
        yield "No unit has a reactive limit, so voltages will look better than they are."
    if not np.nan_to_num(grid.buses.load_mvar).any():
        yield "The grid has no reactive load, so voltages will look better than they are."
    if (lost_mw := (ac.solution.from_mva + ac.solution.to_mva).real.sum()) < -1e-6:
        yield f"The branches' losses come to {lost_mw:.4g} MW. Look for negative resistances."
    points_pu, node = np.zeros(len(low_pu)), unit_nodes(grid, state)
    points_pu[node[holding]] = ac.set_pu[holding]
    if (differing := holding & (np.abs(points_pu[node] - ac.set_pu) > 1e-4)).any():
        where = buses(grid.per_bus(differing.astype(float)) > 0)
        yield f"Units at {where} hold one voltage with others. The last one's set point counts."
