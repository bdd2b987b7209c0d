"""What an exercise is about: its damage if nobody acts, and at best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dtess.dispatcher.protocol import Operator
from dtess.inputs.durations import format_duration
from dtess.training.clock import NO_PLAN, Clock
from dtess.training.judging.best import TRIFLE_MW, Best, lost_mw
from dtess.training.judging.frequency import left_undone, with_islands
from dtess.training.judging.terms import Damage
from dtess.training.setup import Setup
from dtess.training.timeline import LogEntry, Timeline
from dtess.training.voltages import beyond_pu, staying_outside

_OF_THE_STAKE, _OF_THE_LOAD, _OF_THE_LEAST_LOSS = 0.2, 0.02, 0.02
_OF_THE_LEAST_LOSS_AC = 0.05
"""Rounding a set point to what can be typed costs load too."""
_LEAST_OF_THE_LOAD = 0.0025
"""Where a voltage or a frequency is at stake, a share of the MW at stake may be nothing."""
_OF_THE_RESTORED = 0.1
_STEPS_OF_A_RESTORATION = 12


@dataclass(frozen=True)
class Stakes:
    best_play: Timeline
    idle_play: Timeline
    best: Damage
    idle: Damage
    tolerance_mw: float
    """How much more than the best may be lost in a won exercise."""

    @property
    def stake_mw(self) -> float:
        return self.idle.peak_loss_mw - self.best.peak_loss_mw

    @property
    def unsettled(self) -> str:
        """Why there is no yardstick, if the solver could not follow one of the plays."""
        for name, play in (("the best play", self.best_play), ("doing nothing", self.idle_play)):
            if entry := play.unsettled:
                return f"{entry.text}, after {format_duration(entry.time_s)} of {name}"
        for entry in self.best_play.log if self.best_play.points[0].state.restart else ():
            if entry.text.startswith(NO_PLAN):
                return f"After {format_duration(entry.time_s)} the planner {entry.text}"
        return ""


def stakes(setup: Setup, log: Sequence[LogEntry] = ()) -> Stakes:
    """Of the script, with the events that were injected in that log."""
    end_s, best_play = setup.briefing.duration, rerun(setup, log, Best(setup.study.simulator))
    idle_play = rerun(setup, log, None)
    best, idle = damage(best_play, end_s), damage(idle_play, end_s)
    if (tolerance_mw := setup.briefing.tolerance_mw) is None and setup.start.restart:
        tolerance_mw = _OF_THE_RESTORED * max(idle.final_loss_mw - best.final_loss_mw, 0.0)
    elif tolerance_mw is None:
        stake_mw, load_mw = idle.peak_loss_mw - best.peak_loss_mw, setup.start.demand_mw.sum()
        shed_mw = best_play.points[-1].state.losses.ordered_shedding
        tolerance_mw = max(
            min(_OF_THE_STAKE * stake_mw, _OF_THE_LOAD * float(load_mw)),
            (_OF_THE_LEAST_LOSS_AC if setup.start.ac else _OF_THE_LEAST_LOSS) * shed_mw,
        )
        longer = (idle.outside_band_s or 0.0) > (best.outside_band_s or 0.0)
        undone = any(left_undone(idle, best)) or (longer and stake_mw <= TRIFLE_MW)
        if undone or (idle.buses_outside or 0) > (best.buses_outside or 0):
            tolerance_mw = max(tolerance_mw, _LEAST_OF_THE_LOAD * float(load_mw))
    return Stakes(best_play, idle_play, best, idle, tolerance_mw)


def rerun(setup: Setup, log: Sequence[LogEntry], pilot: Operator | None) -> Timeline:
    """The same script and the same injected events, with someone else at the desk."""
    clock = Clock(setup.timeline(), pilot=pilot, end_s=setup.briefing.duration)
    for entry in log:
        if entry.kind == "inject":
            clock.run_to(entry.time_s)
            clock.command(entry)
    clock.run_to(setup.briefing.duration)
    return clock.timeline


def damage(timeline: Timeline, end_s: float) -> Damage:
    simulator, energy_mws = timeline.simulator, 0.0
    curve: list[tuple[float, float]] = []
    states = [point.state for point in timeline.points]
    for state, until_s in zip(states, [*(it.time_s for it in states[1:]), end_s], strict=True):
        span_s, course = max(until_s - state.time_s, 0.0), simulator.outlook(state).course
        times_s = np.array([0.0, span_s])
        if course is not None and state.restoring_mw.any():
            steps_s = np.linspace(0, course.times_s[-1], _STEPS_OF_A_RESTORATION)
            times_s = np.union1d(times_s, np.minimum(np.append(course.times_s, steps_s), span_s))
            losses_mw = [lost_mw(simulator, simulator.wait(state, at)) for at in times_s.tolist()]
        else:
            losses_mw = [lost_mw(simulator, state)] * 2
        samples = [*zip((state.time_s + times_s).tolist(), losses_mw, strict=True)]
        energy_mws += sum((t2 - t1) * (a + b) / 2 for (t1, a), (t2, b) in pairwise(samples))
        for sample in samples:
            if not curve or abs(sample[1] - curve[-1][1]) > 1e-9:
                curve.append(sample)
    trips_s = simulator.outlook(timeline.state_at(end_s)).trip_s
    found = Damage(
        peak_loss_mw=float(max(mw for _, mw in curve)),
        final_loss_mw=float(curve[-1][1]),
        energy_lost_mwh=float(energy_mws) / 3600,
        overloads_left=int((trips_s < math.inf).sum()),
        curve=tuple(curve),
    )
    return with_islands(with_voltages(found, timeline, end_s), timeline, end_s)


def with_voltages(found: Damage, timeline: Timeline, until_s: float) -> Damage:
    """Up to that time. A timeline has a point wherever a bus leaves its band or comes back."""
    if not (last := timeline.state_at(until_s)).ac:
        return found
    states = [point.state for point in timeline.points if point.state.time_s < last.time_s]
    outside_s = math.fsum(
        later.time_s - state.time_s
        for state, later in pairwise([*states, last])
        if beyond_pu(state).any()
    )
    left = int(staying_outside(timeline.simulator, last).sum())
    return replace(found, outside_band_s=outside_s, buses_outside=left)
