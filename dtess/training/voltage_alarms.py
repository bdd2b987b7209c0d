"""The alarms and the log's words for voltages, their relays and reactive limits."""

from collections.abc import Callable, Iterator

import numpy as np

from dtess.grid.model import Flags, Floats, Grid
from dtess.inputs.words import count, named
from dtess.results.story import megawatts
from dtess.simulator.ac.relays import relay_floor_pu
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.events import tripping
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.voltages import beyond_pu, in_figures, lost_to_voltage_mw

_MOST_OF_A_KIND = 6
_Alarm = tuple[str, str]


def voltage_alarms(grid: Grid, before: State | None, after: State) -> Iterator[_Alarm]:
    """Each sounds once when its cause begins. Without `before`, all that stands sounds."""
    ac, beyond = after.voltages, beyond_pu(after)
    pu, was = ac.voltage_pu, 0 * beyond if before is None else beyond_pu(before)
    counting = _counting(after) & (True if before is None else ~_counting(before))

    def of_buses(chosen: Flags, rank: Floats, what: str, figure: bool = True) -> Iterator[_Alarm]:
        def alarm(row: int) -> _Alarm:
            bus = grid.buses.bus[row]
            return f"bus {bus}", f"Bus {bus} {what}" + f": {in_figures(after, row)}" * figure

        return _the_worst(chosen, rank, alarm, "bus", what)

    relayed_mw, collapsed_mw = lost_to_voltage_mw(before or after, after)
    if collapsed_mw > TOLERANCE_MW:
        yield "", f"Voltage collapse: {megawatts(collapsed_mw)} lost"
    yield from of_buses((beyond < 0) & (was >= 0), beyond, "voltage low")
    yield from of_buses((beyond > 0) & (was <= 0), -beyond, "voltage high")
    yield from of_buses(counting, pu, "under-voltage relays counting")
    if before is None:
        return
    if relayed_mw > TOLERANCE_MW:
        # Of a run of steps only the first sounds. The log has them all.
        steps = before.voltages.relay_steps
        first = (ac.relay_steps > steps) & ((steps == 0) | (not _counting(before).any()))
        yield from of_buses(first, pu, "under-voltage relays shedding", figure=False)
    back = (beyond == 0) & (was != 0) & ~after.dead
    yield from of_buses(back, -np.abs(was), "voltage back in its band")
    yield from _of_equipment(grid, before, after)


def protection_in_words(grid: Grid, before: State, after: State, tripped: tuple[int, ...]) -> str:
    """What acted between the moment that it was due and the next. Empty if nothing did."""
    parts = [tripping("branch", tripped)] if tripped else []
    if not (before.ac and after.ac):
        return "".join(parts)
    pu, buses = before.ac.voltage_pu, grid.buses.bus
    rows = np.array(tripped, np.int64) - 1
    ends = np.union1d(grid.from_at[rows], grid.to_at[rows])
    if (high := ends[pu[ends] > before.ac.trip_pu[ends] - 1e-3]).size:
        parts[0] += f" on over-voltage at {named('bus', buses[high].tolist(), 6)}"
    shed = buses[after.load_mw < before.load_mw - TOLERANCE_MW].tolist()
    where = f" at {named('bus', shed, 6)}" if shed else ""
    relayed_mw, collapsed_mw = lost_to_voltage_mw(before, after)
    if relayed_mw > TOLERANCE_MW:
        parts.append(f"under-voltage relays shed {megawatts(relayed_mw)}{where}")
    if collapsed_mw > TOLERANCE_MW:
        parts.append(f"the voltage collapses, and {megawatts(collapsed_mw)} are lost{where}")
    if not parts and (
        (before.unit_on != after.unit_on).any() or (before.closed != after.closed).any()
    ):
        return "the voltage runs away, and takes units or branches with it"
    return "; ".join(parts)


def _counting(state: State) -> Flags:
    floor_pu = relay_floor_pu(state) - TOLERANCE_PU
    return np.asarray((state.voltages.voltage_pu < floor_pu) & ~state.dead)


def _of_equipment(grid: Grid, before: State, after: State) -> Iterator[_Alarm]:
    """A station reaches its limit as one, so its largest unit speaks for it."""
    was, now = before.voltages, after.voltages
    for row in np.flatnonzero(was.shunt_usable & ~now.shunt_usable).tolist():
        bus = grid.buses.bus[grid.shunt_at[row]]
        yield f"bus {bus}", f"Bus {bus} shunt {row + 1} tripped"
    holding, limit = after.unit_on & (now.set_pu > 0), now.solution.limit
    size_mvar = np.nan_to_num(grid.units.max_mvar - grid.units.min_mvar)
    for side, name in ((1, "upper"), (-1, "lower")):
        reached = holding & ((limit == side) & (was.solution.limit != side))[grid.unit_at]
        rows = np.flatnonzero(reached)
        rows = rows[np.argsort(-size_mvar[rows], kind="stable")]
        largest = np.zeros(len(holding), bool)
        largest[rows[np.unique(grid.unit_at[rows], return_index=True)[1]]] = True
        what = f"at its {name} reactive limit"

        def alarm(row: int, what: str = what) -> _Alarm:
            others = int((holding & (grid.unit_at == grid.unit_at[row])).sum()) - 1
            more = f", with {count(others, 'other')} at its bus" if others else ""
            return f"unit {row + 1}", f"Unit {row + 1} {what}{more}"

        yield from _the_worst(largest, -size_mvar, alarm, "station", what)


def _the_worst(
    chosen: Flags, rank: Floats, alarm: Callable[[int], _Alarm], noun: str, what: str
) -> Iterator[_Alarm]:
    """The lowest in `rank` first. Beyond a few, one alarm stands for the rest."""
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(rank[rows].round(6), kind="stable")].tolist()
    told = rows if len(rows) <= _MOST_OF_A_KIND + 1 else rows[:_MOST_OF_A_KIND]
    yield from map(alarm, told)
    if rest := len(rows) - len(told):
        yield "", f"And {count(rest, f'more {noun}')}: {what}"
