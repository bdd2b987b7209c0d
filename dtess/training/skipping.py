"""How far the clock may jump while a trainee has only to wait."""

import math

import numpy as np

from dtess.dispatcher.idac.perception import believed
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training.explaining_frequency import relays_due_s
from dtess.training.islands import courses

LONGEST_BLIND_S = 900.0
"""With nothing to wait for, or with cold load that gives back reserve as it decays."""
_STEADY_HZ = 0.02
_SHORTEST_S = 1.0


def is_pressing(simulator: Simulator, state: State) -> bool:
    """Whether the displays count down to a trip that orders could still prevent."""
    seeming = believed(state)
    counting = simulator.window_s(seeming) < math.inf and not state.silenced.any()
    return counting and not simulator.acts_alone(seeming)


def awaited(simulator: Simulator, state: State) -> tuple[float, str]:
    """The whole seconds to the next thing that the desk knows is coming, and what that is."""
    cooling_s = (state.closable_at_s - state.time_s)[~state.closed]
    coming = [
        (simulator.ramping_s(state), "the units have ramped"),
        (cooling_s[cooling_s > 0].min(initial=np.inf), "a branch may be closed again"),
    ]
    steady_s = 0.0
    for it in courses(simulator, state):
        moving = np.flatnonzero(np.abs(it.frequency_hz - it.frequency_hz[-1]) > _STEADY_HZ)
        steady_s = max(steady_s, it.times_s[moving[-1] + 1] if moving.size else 0.0)
        coming.append((it.acts_s, "relays act"))
    coming.insert(
        0, (steady_s * (steady_s < relays_due_s(simulator, state)), "the frequency is steady")
    )
    restart = state.restart
    if restart and restart.cranking.any():
        coming.append((restart.cranking_s.min(), "a unit is running"))
    if not restart or restart.has_cold or not restart.cranking.any():
        coming.append((LONGEST_BLIND_S, "a quarter of an hour has passed"))
    seconds, what = min(it for it in coming if it[0] > 1e-3)
    return max(float(math.ceil(seconds)), _SHORTEST_S), what
