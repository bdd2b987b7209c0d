"""What each island's frequency will do if nobody interferes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats, Grid, Ints
from dtess.simulator.courses import Course
from dtess.simulator.frequency.equations import Island, Law, Motion, advance
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.ramping import rates_mw_per_s
from dtess.simulator.settings import Rules
from dtess.simulator.state import State

_MOST_TIMES, _MOST_NOTED = 12, 1800
_LONGEST_S = 86_400.0


@dataclass(frozen=True, eq=False)
class IslandCourse:
    units: Ints
    """The rows of its running units."""
    times_s: Floats
    frequency_hz: Floats
    """Until a relay acts or all is quiet."""
    lowest_hz: float
    lowest_s: float
    relay: int
    """What acts at the last time: a stage of shedding, beyond those a trip of all units, or -1."""

    @property
    def acts_s(self) -> float:
        return float(self.times_s[-1]) if self.relay >= 0 else math.inf


@dataclass(frozen=True, eq=False)
class FrequencyCourse:
    islands: tuple[IslandCourse, ...]
    short_s: float
    """The time until load above a capacity is shed for good."""
    turn_s: float
    """The time until a frequency next enters or leaves the range of its alarm."""

    @property
    def acts_s(self) -> float:
        soonest_s = min([self.short_s, *(it.acts_s for it in self.islands)])
        return soonest_s if soonest_s > SIMULTANEOUS_S else 0.0

    def lowest_hz(self, within_s: float) -> float:
        def lowest(it: IslandCourse) -> float:
            if it.lowest_s <= within_s:
                return it.lowest_hz
            at_the_end = np.interp(within_s, it.times_s, it.frequency_hz)
            return float(it.frequency_hz[it.times_s <= within_s].min(initial=at_the_end))

        return min(map(lowest, self.islands), default=math.inf)


class Machines:
    """The units of one grid as the frequency's equations see them."""

    def __init__(self, grid: Grid, rules: Rules) -> None:
        self.grid, self.control = grid, rules.frequency_control
        control, units = self.control, grid.units
        # Wind and sun have no inertia unless their table gives them some.
        given = np.isfinite(units.inertia_s)
        inertia_s = np.where(given, units.inertia_s, control.inertia_s * units.dispatchable)
        self.energy_mws = inertia_s * units.max_mw
        self._rate = rates_mw_per_s(grid, rules)
        self.stages = len(control.relays_hz)
        levels_hz = np.array([*control.relays_hz, *control.trips_hz.values()])
        delays_s = [control.relay_delay] * self.stages + [0.0] * 2 + [control.slow_time] * 2
        self.law = Law(
            *(control.prompt_share, control.reheat_time, control.damping, control.agc_interval),
            min(control.agc_interval / control.agc_time, 1.0),
            levels_hz / control.nominal_hz - 1,
            np.array(delays_s, float),
        )

    def hz(self, deviation: Floats) -> Floats:
        return self.control.nominal_hz * (1 + deviation)

    def course(self, state: State, ramps: Course | None) -> FrequencyCourse:
        swing, control, islands, turn_s = state.swinging, self.control, [], math.inf
        for units, island, motion in self._islands(state, ramps):
            trace, clocks = np.empty((_MOST_NOTED, 2)), (state.time_s * 1.0, swing.since_s.item())
            _, relay, noted = advance(self.law, island, motion, *clocks, _LONGEST_S, trace)
            times_s, hz = trace[:noted, 0].copy(), self.hz(trace[:noted, 1])
            lowest = float(self.hz(motion.lowest)[0]), float(motion.lowest[1])
            islands.append(IslandCourse(units, times_s, hz, *lowest, relay))
            outside = np.abs(hz - control.nominal_hz) > control.alarm_hz
            turn_s = float(times_s[outside != outside[0]].min(initial=turn_s))
        short_s = control.short_time - swing.short_s.item() if swing.withheld_mw.any() else math.inf
        return FrequencyCourse(tuple(islands), short_s, turn_s)

    def after(self, state: State, ramps: Course | None, seconds: float) -> dict[str, Floats]:
        """The arrays of `Swing` that time changes."""
        swing, lowest = state.swinging, state.swinging.lowest
        names = ("deviation", "reference_mw", "steam_mw", "aim_mw", "beyond_s")
        arrays = {name: getattr(swing, name).copy() for name in names}
        for units, island, motion in self._islands(state, ramps):
            clocks = state.time_s * 1.0, swing.since_s.item()
            advance(self.law, island, motion, *clocks, seconds * 1.0, np.empty((0, 2)))
            for name in names[:-1]:
                arrays[name][units] = getattr(motion, name)
            arrays["beyond_s"].reshape(len(swing.turning), -1)[units] = motion.beyond_s
            lowest = np.minimum(lowest, motion.lowest[0])
        short_s = (swing.short_s + seconds) * swing.withheld_mw.any()
        return arrays | {"lowest": lowest, "since_s": swing.since_s + seconds, "short_s": short_s}

    def _islands(self, state: State, ramps: Course | None) -> Iterator[tuple[Ints, Island, Motion]]:
        """One without inertia lives on a converter, which holds its frequency."""
        grid, swing, home = self.grid, state.swinging, state.island[self.grid.unit_at]
        times_s, outputs_mw, loads_mw = _sampled(state, ramps)
        for number in np.unique(home[state.unit_on & (self.energy_mws > 0)]):
            units, buses = np.flatnonzero(state.unit_on & (home == number)), state.island == number
            first, most_mw = units[0], grid.units.max_mw[units]
            agc, deviation = bool(swing.agc[first]), swing.deviation[first]
            island = Island(
                float(self.energy_mws[units].sum()),
                *(most_mw, most_mw / self.control.droop, self._rate[units]),
                *(agc | np.isfinite(state.target_mw[units]), agc, int(swing.stages[first])),
                *(times_s, np.ascontiguousarray(outputs_mw[:, units]), loads_mw @ buses),
                float(swing.withheld_mw @ buses),
            )
            motion = Motion(
                *(np.array([deviation]), np.array([deviation, 0.0])),
                *(swing.reference_mw[units], swing.steam_mw[units], swing.aim_mw[units]),
                swing.beyond_s.reshape(len(home), -1)[first].copy(),
            )
            yield units, island, motion


def _sampled(state: State, ramps: Course | None) -> tuple[Floats, Floats, Floats]:
    """Times, and the outputs and loads at each."""
    if ramps is None:
        return np.zeros(1), state.output_mw[None], state.load_mw[None]
    places = np.unique(np.linspace(0, len(ramps.times_s) - 1, _MOST_TIMES).round().astype(int))
    later = [ramps.after(time_s) for time_s in ramps.times_s[places[1:]]]
    loads_mw = [state.load_mw if it[3] is None else it[3] for it in later]
    outputs_mw = np.array([state.output_mw, *(it[0] for it in later)])
    return ramps.times_s[places], outputs_mw, np.array([state.load_mw, *loads_mw])
