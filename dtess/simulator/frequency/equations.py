"""One island's frequency in time, in compiled loops.

    2 E dw/dt = sum(Pm) - demand - D w load      E = sum(H Pmax)
    valve     = clip(-w Pmax / R, -P, Pmax - P)  Pm = P + Fh valve + (1 - Fh) x
    Tr dx/dt  = valve - x

This is the model of Anderson and Mirheydar (1990), with limits. A step is the trapezoidal rule with
the valves linear around its start, which stays stable however little inertia there is.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.compiled import compiled

_STEPS_S, _STEPS_UNTIL_S = (0.02, 0.05, 0.2, 1.0), (5.0, 20.0, 100.0)
"""Since the last disturbance."""
_MOST_CHANGE = 1e-3
"""Of the deviation in one step, for an island with very little inertia."""
_QUIET = 1e-7
"""Of the island's capacity."""
_NO_TIME_S = 1e-7


class Law(NamedTuple):
    prompt_share: float
    reheat_s: float
    damping: float
    agc_interval_s: float
    agc_share: float
    """Of its gap, what a reference closes in each interval."""
    levels: Floats
    delays_s: Floats
    """Of each relay: the deviation beyond which it counts, and for how long."""


class Island(NamedTuple):
    energy_mws: float
    most_mw: Floats
    stiffness_mw: Floats
    rate: Floats
    follows: Flags
    """The units whose reference moves with their output."""
    agc: bool
    armed: int
    """The first relay that can still act."""
    times_s: Floats
    outputs_mw: Floats
    loads_mw: Floats
    """A row for each time."""
    withheld_mw: float


class Motion(NamedTuple):
    """Changed in place."""

    deviation: Floats
    lowest: Floats
    """The lowest deviation, and when it was reached."""
    reference_mw: Floats
    steam_mw: Floats
    aim_mw: Floats
    beyond_s: Floats


@compiled
def advance(
    law: Law, it: Island, now: Motion, clock_s: float, since_s: float, until_s: float, trace: Floats
) -> tuple[float, int, int]:
    """Go on until that time or until all is quiet, and with room in `trace` until a relay is due.

    Gives the time, the relay or -1, and how many rows of time and deviation were noted.
    """
    time_s, noted, output_mw = 0.0, 0, it.outputs_mw[0].copy()
    load_mw, quiet_mw = it.loads_mw[0], _QUIET * it.most_mw.sum()
    most_mw, stiffness_mw, valve_mw = it.most_mw, it.stiffness_mw, np.empty(len(output_mw))
    reference_mw, steam_mw = now.reference_mw, now.steam_mw
    while True:
        due, step_s = _due(law, it, now), _step_s(law, it, now, clock_s + time_s, since_s + time_s)
        w, step_s = now.deviation[0], min(step_s, until_s - time_s)
        slope_mw, left_mw, lag_mw = _balance(law, it, now, output_mw, load_mw, valve_mw)
        still = max(abs(left_mw), abs(lag_mw)) < quiet_mw and time_s >= it.times_s[-1]
        ends = step_s < _NO_TIME_S or (still and _is_idle(it, now, output_mw, quiet_mw))
        ends = ends or (due >= 0 and len(trace) > 0)
        spaced = not noted or time_s - trace[noted - 1, 0] > min(0.09 + 0.02 * time_s, 60.0)
        if len(trace) and (ends or spaced):
            noted = min(noted + 1, len(trace))
            trace[noted - 1, 0], trace[noted - 1, 1] = time_s, w
        if ends:
            return time_s, due, noted
        step_s = min(step_s, max(_MOST_CHANGE * 2 * it.energy_mws / abs(left_mw), 1e-4))
        through = 1 - np.exp(-step_s / law.reheat_s)
        late = (1 - law.prompt_share) * through / 2
        braking_mw = (law.prompt_share + late) * slope_mw + law.damping * (load_mw + it.withheld_mw)
        change = step_s * (left_mw + late * lag_mw) / (2 * it.energy_mws + step_s * braking_mw / 2)
        for k in range(len(valve_mw)):
            then_mw = _valve_mw(-(w + change) * stiffness_mw[k], reference_mw[k], most_mw[k])
            steam_mw[k] += through * ((valve_mw[k] + then_mw) / 2 - steam_mw[k])
        now.deviation[0] = w + change
        _count(law, it, now, w, step_s)
        if now.deviation[0] < now.lowest[0]:
            now.lowest[0], now.lowest[1] = now.deviation[0], time_s + step_s
        if time_s < it.times_s[-1]:
            load_mw = _ramp(it, now, output_mw, time_s + step_s)
        ticks = _ticks(law, clock_s + time_s + step_s) > _ticks(law, clock_s + time_s)
        _steer(law, it, now, output_mw, step_s, ticks)
        time_s += step_s


@compiled
def _valve_mw(wanted_mw: float, reference_mw: float, most_mw: float) -> float:
    return min(max(wanted_mw, -max(reference_mw, 0.0)), max(most_mw - reference_mw, 0.0))


@compiled
def _balance(
    law: Law, it: Island, now: Motion, output_mw: Floats, load_mw: float, valve_mw: Floats
) -> tuple[float, float, float]:
    """Fills the valves. Gives their slope, the power that accelerates, and the reheaters' lag."""
    most_mw, stiffness_mw = it.most_mw, it.stiffness_mw
    w, reference_mw, steam_mw = now.deviation[0], now.reference_mw, now.steam_mw
    slope_mw = gap_mw = valves_mw = through_mw = 0.0
    for k in range(len(valve_mw)):
        wanted_mw = -w * stiffness_mw[k]
        valve_mw[k] = _valve_mw(wanted_mw, reference_mw[k], most_mw[k])
        slope_mw += stiffness_mw[k] * (valve_mw[k] == wanted_mw)
        gap_mw += reference_mw[k] - output_mw[k]
        valves_mw, through_mw = valves_mw + valve_mw[k], through_mw + steam_mw[k]
    given_mw = gap_mw + law.prompt_share * valves_mw + (1 - law.prompt_share) * through_mw
    taken_mw = it.withheld_mw + law.damping * w * (load_mw + it.withheld_mw)
    return slope_mw, given_mw - taken_mw, valves_mw - through_mw


@compiled
def _ticks(law: Law, clock_s: float) -> float:
    return float(np.floor((clock_s + _NO_TIME_S) / law.agc_interval_s))


@compiled
def _step_s(law: Law, it: Island, now: Motion, clock_s: float, since_s: float) -> float:
    """Steps end on a grid that starts at the disturbance, at AGC's ticks, and when relays act."""
    since_s += _NO_TIME_S
    first_s, second_s, third_s = _STEPS_UNTIL_S
    size_s = _STEPS_S[int(since_s >= first_s) + int(since_s >= second_s) + int(since_s >= third_s)]
    step_s = (np.floor(since_s / size_s) + 1) * size_s - since_s + _NO_TIME_S
    step_s = min(step_s, (_ticks(law, clock_s) + 1) * law.agc_interval_s - clock_s)
    for k in range(it.armed, len(law.levels)):
        if 0 < now.beyond_s[k] < law.delays_s[k] - _NO_TIME_S:
            step_s = min(step_s, law.delays_s[k] - now.beyond_s[k])
    return float(max(step_s, 2 * _NO_TIME_S))


@compiled
def _due(law: Law, it: Island, now: Motion) -> int:
    for k in range(it.armed, len(law.levels)):
        if now.beyond_s[k] > 0 and now.beyond_s[k] >= law.delays_s[k] - _NO_TIME_S:
            return k
    return -1


@compiled
def _count(law: Law, it: Island, now: Motion, before: float, step_s: float) -> None:
    for k in range(len(law.levels)):
        was, is_now = before / law.levels[k] - 1, now.deviation[0] / law.levels[k] - 1
        if is_now <= 0 or k < it.armed:
            now.beyond_s[k] = 0.0
        else:
            now.beyond_s[k] += step_s * (1.0 if was > 0 else is_now / (is_now - was))


@compiled
def _ramp(it: Island, now: Motion, output_mw: Floats, time_s: float) -> float:
    """Move the outputs along their course, and give the load."""
    row = min(int(np.searchsorted(it.times_s, time_s)), len(it.times_s) - 1)
    share = min((time_s - it.times_s[row - 1]) / (it.times_s[row] - it.times_s[row - 1]), 1.0)
    for k in range(len(output_mw)):
        then_mw = (1 - share) * it.outputs_mw[row - 1, k] + share * it.outputs_mw[row, k]
        now.reference_mw[k] += (then_mw - output_mw[k]) * it.follows[k]
        output_mw[k] = then_mw
    return float((1 - share) * it.loads_mw[row - 1] + share * it.loads_mw[row])


@compiled
def _steer(
    law: Law, it: Island, now: Motion, output_mw: Floats, step_s: float, ticks: bool
) -> None:
    """References move on AGC's pulses, or else on orders, and never beyond their ramp rates."""
    if it.agc and not ticks:
        return
    for k in range(len(output_mw)):
        if it.agc:
            wanted_mw = law.agc_share * (output_mw[k] - now.reference_mw[k])
            most_mw = it.rate[k] * law.agc_interval_s
        elif now.aim_mw[k] < np.inf:
            to_come_mw = it.outputs_mw[-1, k] - output_mw[k]
            wanted_mw = now.aim_mw[k] - to_come_mw - now.reference_mw[k]
            most_mw = (it.rate[k] if it.rate[k] < np.inf else it.most_mw[k] / 60) * step_s
            if abs(wanted_mw) <= most_mw or not most_mw:
                now.aim_mw[k] = np.inf
        else:
            continue
        now.reference_mw[k] += min(max(wanted_mw, -most_mw), most_mw)


@compiled
def _is_idle(it: Island, now: Motion, output_mw: Floats, quiet_mw: float) -> bool:
    """Whether no relay counts, and no reference has anywhere to go."""
    gaps_mw = 0.0
    for k in range(len(output_mw)):
        if it.agc:
            gaps_mw += abs(output_mw[k] - now.reference_mw[k]) * (it.rate[k] > 0)
        elif now.aim_mw[k] < np.inf:
            return False
    return bool(gaps_mw < 100 * quiet_mw and not now.beyond_s.any())
