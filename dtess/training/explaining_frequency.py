"""What the frequency will do, in a dispatcher's words."""

import math

from dtess.inputs.durations import format_duration
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training.dips import dip
from dtess.training.islands import courses, island_bus, sides, staying_out


def relays_due_s(simulator: Simulator, state: State) -> float:
    return min((it.acts_s for it in courses(simulator, state)), default=math.inf)


def with_the_dip(simulator: Simulator, given: State, verdict: str) -> str:
    """A preview's verdict, with the lowest frequency. Relays that would act come first."""
    if not (ahead := courses(simulator, given)):
        return verdict
    grid, stages = simulator.grid, len(simulator.rules.frequency_control.relays_hz)
    words = f"The lowest frequency is {dip(simulator, given).lowest_hz:.2f} Hz."
    highest_hz = max(ahead, key=lambda it: it.frequency_hz.max()).frequency_hz
    if (sides(simulator, highest_hz) > 0).any():
        words += f" The highest is {highest_hz.max():.2f} Hz."
    if (first := min(ahead, key=lambda it: it.acts_s)).acts_s < math.inf:
        what = "Under-frequency relays would shed" if first.relay < stages else "Units would trip"
        where = f"in the island of bus {island_bus(grid, first.units)}"
        return f"{what} {where} after {format_duration(first.acts_s)}. {words}"
    return " ".join([verdict, words, *staying_in_words(simulator, given)])


def staying_in_words(simulator: Simulator, state: State) -> list[str]:
    return [
        f"The island of bus {island_bus(simulator.grid, it.units)} stays at "
        f"{it.frequency_hz[-1]:.2f} Hz"
        + ("." if state.swinging.agc[it.units[0]] else ": AGC is off.")
        for it in staying_out(simulator, state)
    ]
