"""How far the clock may jump while a trainee has only to wait."""

import math

import numpy as np

from dtess.dispatcher.idac.perception import believed
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training.explaining_frequency import relays_due_s
from dtess.training.frequency_alarms import RANGE
from dtess.training.islands import courses
from dtess.training.timeline import LogEntry

LONGEST_BLIND_S = 900.0
"""With nothing to wait for, or with cold load that gives back reserve as it decays."""
A_MOMENT_S = 0.02
_MOVING_HZ, _STEADY_HZ = 0.03, 0.02


def is_pressing(simulator: Simulator, state: State, within_s: float = math.inf) -> bool:
    """Whether the displays count down to a trip that orders could still prevent."""
    seeming = believed(state)
    counting = simulator.window_s(seeming) < within_s and not state.silenced.any()
    return counting and not simulator.acts_alone(seeming)


def ends_a_skip(entry: LogEntry) -> bool:
    """The swing after a step does not, since a skip ends anyway once the frequency is steady."""
    return entry.kind == "order" or (entry.kind == "alarm" and not entry.text.startswith(RANGE))


def awaited(simulator: Simulator, state: State) -> tuple[float, str]:
    """The whole seconds that a skip lasts, and what has happened by then."""
    found, blind = coming(simulator, state), (LONGEST_BLIND_S, "a quarter of an hour has passed")
    if (
        not found
        or not (restart := state.restart)
        or restart.has_cold
        or not restart.cranking.any()
    ):
        found = min(found or blind, blind)
    return float(math.ceil(found[0] - 1e-6)), found[1]


def coming(simulator: Simulator, state: State) -> tuple[float, str] | None:
    """The time to the next thing that the desk knows of, and what that is."""
    cooling_s = (state.closable_at_s - state.time_s)[~state.closed]
    steady_s, relays_s = 0.0, relays_due_s(simulator, state)
    for it in courses(simulator, state):
        if (off_hz := np.abs(it.frequency_hz - it.frequency_hz[-1])).max() > _MOVING_HZ:
            steady_s = max(steady_s, it.times_s[np.flatnonzero(off_hz > _STEADY_HZ)[-1] + 1])
    known = [
        (relays_s, "relays act") if relays_s < math.inf else (steady_s, "the frequency is steady"),
        (simulator.ramping_s(state), "the units have ramped"),
        (cooling_s[cooling_s > 1e-3].min(initial=np.inf), "a branch may be closed again"),
    ]
    if state.restart:
        known.append((state.restart.cranking_s.min(initial=np.inf), "a unit is running"))
    return min(((float(s), what) for s, what in known if 1e-3 < s < math.inf), default=None)
