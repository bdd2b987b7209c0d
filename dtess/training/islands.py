"""Each island's frequency, and each unit's state, under frequency or restoration."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints, numbers
from dtess.restoration.paths import closable
from dtess.simulator.engine import Simulator
from dtess.simulator.restart.synchronizing import frequency_hz
from dtess.simulator.restart.units import cranking_need_mw, reserve_mw, start_s
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.dips import with_frequency

if TYPE_CHECKING:
    from dtess.simulator.frequency.course import IslandCourse


@dataclass(frozen=True)
class IslandStatus:
    buses: tuple[int, ...]
    units: tuple[int, ...]
    """Those that are running."""
    load_mw: float
    """What it really takes, with the extra of cold load."""
    capacity_mw: float
    reserve_mw: float
    frequency_hz: float | None
    """None in a study without frequency, as is `agc`."""
    agc: bool | None


@dataclass(frozen=True)
class UnitStatus:
    unit: int
    bus: int
    state: str
    """'running', 'cranking', 'off', or 'out' if it cannot be started."""
    output_mw: float
    max_mw: float
    starts_black: bool
    cranking_mw: float
    """What a start needs."""
    runs_in_s: float | None
    """What is left of its start, or what a start would take. None if it is running or out."""


def is_dynamic(state: State) -> bool:
    return bool(state.swing or state.restart)


def island_states(simulator: Simulator, state: State) -> list[IslandStatus]:
    """The live ones, with the largest capacity first."""
    live = np.unique(state.island[~state.dead])
    found = [island_status(simulator, state, (state.island == it) & ~state.dead) for it in live]
    return sorted(found, key=lambda it: -it.capacity_mw)


def island_status(simulator: Simulator, state: State, here: Flags) -> IslandStatus:
    grid, row = simulator.grid, int(here.argmax())
    units = state.unit_on & here[grid.unit_at]
    return IslandStatus(
        tuple(sorted(grid.buses.bus[here].tolist())),
        numbers(units),
        float(state.load_mw[here].sum()),
        float(grid.units.max_mw[units].sum()),
        float(reserve_mw(grid, state)[row]),
        frequency_hz(grid, simulator.rules, state, row) if state.swing else None,
        bool(state.swing.agc[units].any()) if state.swing else None,
    )


def unit_states(simulator: Simulator, state: State) -> list[UnitStatus]:
    grid, rules, size = simulator.grid, simulator.rules, len(state.unit_on)
    names, left_s = np.full(size, "out", object), np.full(size, np.inf)
    black, need_mw = np.zeros(size, bool), np.zeros(size)
    if restart := state.restart:
        fit = restart.startable & state.bus_on[grid.unit_at] & ~state.unit_on
        names[fit], names[restart.cranking] = "off", "cranking"
        left_s[fit] = np.minimum(restart.cranking_s, start_s(grid, rules, state))[fit]
        black, need_mw = restart.starts_black, cranking_need_mw(grid, rules, state)
    names[state.unit_on] = "running"
    return [
        UnitStatus(
            row + 1,
            int(grid.units.bus[row]),
            names[row],
            float(state.output_mw[row] * state.unit_on[row]),
            float(grid.units.max_mw[row]),
            bool(black[row]),
            float(need_mw[row]),
            float(left_s[row]) if left_s[row] < math.inf else None,
        )
        for row in range(size)
    ]


def courses(simulator: Simulator, state: State) -> tuple["IslandCourse", ...]:
    return with_frequency(simulator).frequency_course(state).islands if state.swing else ()


def sides(simulator: Simulator, hz: Floats) -> Ints:
    """-1 below the range of the alarm, 1 above it, and 0 within."""
    control = simulator.rules.frequency_control
    off_hz = hz - control.nominal_hz
    return np.asarray(np.sign(off_hz) * (np.abs(off_hz) > control.alarm_hz), np.int64)


def is_out_of_range(simulator: Simulator, state: State) -> bool:
    """Whether any island's frequency is, at this moment."""
    if not state.swing:
        return False
    hz = simulator.rules.frequency_control.nominal_hz * (1 + state.swing.deviation)
    return bool(sides(simulator, hz)[state.unit_on].any())


def staying_out(simulator: Simulator, state: State) -> list["IslandCourse"]:
    """The islands whose frequency does not come back into range by itself."""
    return [it for it in courses(simulator, state) if sides(simulator, it.frequency_hz[-1:])[0]]


def loaded_islands(state: State) -> int:
    return int(np.count_nonzero(np.bincount(state.island, state.load_mw) > TOLERANCE_MW))


def ties(grid: Grid, state: State) -> Flags:
    """The open branches that could join two live islands, now or once they have cooled."""
    one, other = grid.from_at, grid.to_at
    apart = (state.island[one] != state.island[other]) & ~state.dead[one] & ~state.dead[other]
    return np.asarray(closable(grid, state) & apart)


def has_work_left(simulator: Simulator, state: State) -> bool:
    """Load to be restored, a frequency to be brought back, or islands to be joined."""
    if not is_dynamic(state):
        return False
    dark = state.restart and state.losses.total > 1e-3
    return bool(dark or staying_out(simulator, state) or ties(simulator.grid, state).any())


def island_bus(grid: Grid, unit_rows: Ints) -> int:
    """An island goes by the bus of its largest running unit."""
    return int(grid.units.bus[unit_rows[grid.units.max_mw[unit_rows].argmax()]])
