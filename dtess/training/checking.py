"""Whether an exercise teaches anything."""

from itertools import pairwise

from dtess.inputs.durations import format_duration
from dtess.results.story import megawatts
from dtess.study.definition import Study
from dtess.training.clock import Clock
from dtess.training.explaining import TOO_MANY, right_plan
from dtess.training.judging.best import TRIFLE_MW, Best
from dtess.training.judging.frequency import left_undone
from dtess.training.judging.scorecard import allowed_outside_s
from dtess.training.judging.stakes import Stakes, stakes
from dtess.training.setup import Seat, Setup
from dtess.training.timeline import Timeline

_SHORT_SCRIPT = 20
_A_LOOK_S = 120.0
_NOTHING_RESTORED = (
    "As an exercise this teaches nothing: in its time, the planner supplies no more than doing "
    "nothing does. Make it longer, or let an event take load that can be restored."
)


def stakes_of(study: Study) -> Stakes:
    return stakes(Setup(study, Seat(trainee="nobody")))


def may_be_played(study: Study) -> bool:
    """Any study with a script can be, but a long one is no exercise unless it says so."""
    file = study.file
    return "exercise" in file.model_fields_set or 0 < len(file.events) <= _SHORT_SCRIPT


def concerns_of(study: Study) -> list[str]:
    """A restoration is planned only as far as its first gain."""
    if study.file.rules.restoration and _soon_gains(study):
        return _late(study)
    return concerns(study, stakes_of(study))


def _soon_gains(study: Study) -> bool:
    setup, end_s = Setup(study, Seat(trainee="nobody")), study.file.exercise.duration
    pilots = Best(study.simulator), None
    planned, idle = (Clock(setup.timeline(), pilot=it, end_s=end_s) for it in pilots)
    while planned.time_s < end_s:
        time_s = min(planned.time_s + _A_LOOK_S, end_s)
        planned.run_to(time_s)
        idle.run_to(time_s)
        if planned.timeline.unsettled or idle.timeline.unsettled:
            return False
        planned_mw, idle_mw = (it.timeline.state_at(time_s).losses.total for it in (planned, idle))
        if planned_mw < idle_mw - TRIFLE_MW:
            return True
    return False


def _late(study: Study) -> list[str]:
    end_s = study.file.exercise.duration
    return [
        f"As an exercise this ends after {format_duration(end_s)}, before this event: {event}."
        for event in study.file.events
        if event.at > end_s
    ]


def concerns(study: Study, at_stake: Stakes) -> list[str]:
    late = _late(study)
    if at_stake.unsettled:
        return [*late, f"As an exercise this gives no score. {at_stake.unsettled}."]
    if study.file.rules.restoration:
        gains = at_stake.idle.energy_lost_mwh > at_stake.best.energy_lost_mwh + TRIFLE_MW
        return late if gains else [*late, _NOTHING_RESTORED]
    return [*late, *_pointless(study, at_stake), *_superhuman(at_stake.best_play)]


def _superhuman(play: Timeline) -> list[str]:
    """Only the best play's longest batch is tried, since a short plan takes a while to find."""
    steps = [
        (len(play.log[b.entry].orders), a.state, b.state.time_s)
        for a, b in pairwise(play.points)
        if b.entry is not None
    ]
    count, earlier, time_s = max(steps, key=lambda step: step[0], default=(0, None, 0.0))
    if earlier is None or count <= TOO_MANY:
        return []
    plan = right_plan(play.simulator, play.simulator.wait(earlier, time_s - earlier.time_s))
    if plan is None or len(plan.orders) <= TOO_MANY:
        return []
    return [
        f"As an exercise this asks too much: the right play at {format_duration(time_s)} takes "
        f"{len(plan.orders)} orders. Choose another event, or a tolerance that allows for shedding."
    ]


def _unhurried(study: Study, at_stake: Stakes) -> list[str]:
    """Where doing nothing leaves a bus outside its band, only the time there asks for haste."""
    longer_s = (at_stake.idle.outside_band_s or 0.0) - (at_stake.best.outside_band_s or 0.0)
    if longer_s > (allowed_s := allowed_outside_s(study)):
        return []
    return [
        "As an exercise this cannot be lost by mending a voltage late: doing nothing is outside "
        f"the band for {format_duration(max(longer_s, 0.0))} more than the best play, and "
        f"{format_duration(allowed_s)} is allowed. Let the trouble begin earlier, or shorten "
        "rules.voltage.allowable."
    ]


def _pointless(study: Study, at_stake: Stakes) -> list[str]:
    nothing, stake_mw = "As an exercise this teaches nothing", at_stake.stake_mw
    if not any(entry.kind == "order" for entry in at_stake.best_play.log):
        return [f"{nothing}: the best play gives no order, so doing nothing wins."]
    if any(left_undone(at_stake.idle, at_stake.best)):
        return []
    if (at_stake.idle.buses_outside or 0) > (at_stake.best.buses_outside or 0):
        return _unhurried(study, at_stake)
    if stake_mw <= TRIFLE_MW:
        return [
            f"{nothing} about the load: in its {format_duration(study.file.exercise.duration)}, "
            "doing nothing loses no more than the best play. Make it longer, or let its "
            f"{'relays act' if study.base.ac else 'overloads trip'} sooner."
        ]
    if stake_mw <= at_stake.tolerance_mw:
        return [
            f"{nothing} about the load: the tolerance of {megawatts(at_stake.tolerance_mw)} "
            f"exceeds the {megawatts(stake_mw)} that are at stake. Lower it, or leave it out."
        ]
    return []
