"""The planner of restorations as the desk uses it. It is imported only when it is needed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dtess.inputs.durations import format_duration
from dtess.inputs.words import count, listing
from dtess.results.story import megawatts
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training.islands import island_states

if TYPE_CHECKING:
    from dtess.restoration.planner import Step

_NOW_S = 1.0


def planned(simulator: Simulator, state: State, until_s: float) -> Iterator["Step"]:
    """Each step is planned only when it is asked for."""
    from dtess.restoration.planner import planned_steps

    return planned_steps(simulator, state, until_s)


def planned_time_s(simulator: Simulator, state: State, most_s: float) -> float | None:
    """Until all is back that the planner can bring back. None if that is nothing."""
    from dtess.restoration.planner import SUPPLIED_MW, plan_restoration

    plan = plan_restoration(simulator, state, state.time_s + most_s)
    worst_mw = max(it.losses.total for it in plan.states)
    return plan.done_s - state.time_s if plan.left_mw < worst_mw - SUPPLIED_MW else None


def advice(simulator: Simulator, state: State) -> str:
    """The planner's next steps, which may lie ahead."""
    from dtess.restoration.planner import next_steps

    if simulator.acts_alone(state):
        return "Relays are about to act, too soon for orders. See what they leave."
    if not (steps := next_steps(simulator, state)):
        if state.losses.total > 1e-3:
            return (
                f"The planner finds no way to bring back the last {megawatts(state.losses.total)}."
            )
        return "All load is supplied. Watch the flows and the reserve."
    told = " ".join(f"{_sentence(listing(it.orders, 40))}. {it.why}" for it in steps)
    if (wait_s := steps[0].time_s - state.time_s) > _NOW_S:
        return f"Wait {format_duration(wait_s)}. The planner's next steps then: {told}"
    return f"The planner's next steps: {told}"


def situation(simulator: Simulator, state: State) -> str:
    if not (live := island_states(simulator, state)):
        return "The whole grid is dark."
    dark = len(state.dead_buses(simulator.grid))
    return (
        f"{megawatts(state.losses.total)} is off"
        + f", with {count(dark, 'bus')} dark" * bool(dark)
        + f". {megawatts(sum(it.capacity_mw for it in live))} of units run"
        + f" in {len(live)} islands" * (len(live) > 1)
        + f", with {megawatts(max(sum(it.reserve_mw for it in live), 0.0))} of reserve."
    )


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]
