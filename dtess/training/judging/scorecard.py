"""Whether an attempt is won, and its score. docs/scores.md publishes the formula."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from dtess.inputs.durations import format_duration
from dtess.inputs.words import count
from dtess.results.story import megawatts
from dtess.simulator.state import TOLERANCE_MW
from dtess.study.definition import Study
from dtess.training.judging import frequency
from dtess.training.judging.episodes import LONGEST_WINDOW_S, Reading, excess_shed_mw
from dtess.training.judging.pacing import own_pace
from dtess.training.judging.tally import mean_times_s, note_pace, tally
from dtess.training.judging.terms import Damage, Episode, Finding, Scorecard
from dtess.training.setup import Seat, Setup
from dtess.training.timeline import LogEntry

_TIME, _VOLTAGE = 25.0, 15.0
_PER_TRIP, _PER_HARMFUL, _PER_OPENING, _PER_HINT, _PER_RETRY = 25.0, 10.0, 5.0, 3.0, 5.0
_SECURITY = 20.0
_AS_SECURE, _INSECURE = 0.25, 1.5
"""The exposure beyond the best's that costs nothing, and that which loses the exercise."""
_LEAST_EXPOSURE, _LEAST_STAKE = 0.2, 0.02
"""As shares of the load."""
_LEFT_OVERLOADED = 0.25
_MOST_OUTSIDE = 2 / 3
"""Of the exercise: so that a cure in its last seconds does not win."""
_HALF, _MOST_IF_LOST = 50.0, 59.0


@dataclass(frozen=True)
class Standard:
    """What an attempt is measured against."""

    best: Damage
    idle: Damage
    tolerance_mw: float
    load_mw: float
    duration_s: float
    judged_until_s: float
    """The end, or the time of an event that came too late to be answered."""

    def outcome(self, achieved: Damage) -> float:
        """1 for the best play's losses, and 0 for those of doing nothing."""
        best, idle = self.best, self.idle
        least_mw = max(2 * self.tolerance_mw, _LEAST_STAKE * self.load_mw, TOLERANCE_MW)
        stake_mw = max(idle.peak_loss_mw - best.peak_loss_mw, least_mw)
        stake_mwh = max(
            idle.energy_lost_mwh - best.energy_lost_mwh, stake_mw * self.duration_s / 14_400
        )
        shares = (
            (achieved.peak_loss_mw - best.peak_loss_mw) / stake_mw,
            (achieved.final_loss_mw - best.final_loss_mw) / stake_mw,
            (achieved.energy_lost_mwh - best.energy_lost_mwh) / stake_mwh,
        )
        outcome = max(1 - sum(max(share, 0.0) for share in shares) / 3, 0.0)
        unfinished = achieved.overloads_left > best.overloads_left or self.leaves_buses(achieved)
        unfinished = unfinished or any(frequency.left_undone(achieved, best))
        return outcome * (_LEFT_OVERLOADED if unfinished else 1)

    def leaves_buses(self, achieved: Damage) -> bool:
        """Whether more are left outside their voltage band than at best."""
        return (achieved.buses_outside or 0) > (self.best.buses_outside or 0)

    def insecurity(self, achieved: Damage) -> float:
        """The exposure beyond the best play's, as a share of that."""
        at_best_mw = self.best.exposure_mw or 0.0
        scale_mw = max(at_best_mw, _LEAST_EXPOSURE * self.load_mw, TOLERANCE_MW)
        return ((achieved.exposure_mw or 0.0) - at_best_mw) / scale_mw


def scorecard(
    setup: Setup,
    reading: Reading,
    findings: Sequence[Finding],
    achieved: Damage,
    standard: Standard,
) -> Scorecard:
    log, seat = reading.timeline.log, setup.seat
    kinds = [harm.kind for harm in reading.harms]
    trips = sum(reading.avoidable.values()) + kinds.count("cut off")
    timed = [*_timed(reading, seat, standard.judged_until_s)]
    responses_s = [(e.end_s - e.start_s) * max(e.real_share, 1.0) + e.paused_s for e in timed]
    # An emergency that the trainee caused adds its time to the others, so it cannot lower a mean.
    faced = max(sum(not episode.own_doing for episode in timed), 1)
    mastered = timed and all(episode.outcome in ("cleared", "opened") for episode in timed)
    used = [
        1.0
        if e.outcome in ("tripped", "open")
        else min(seconds / min(e.window_s, LONGEST_WINDOW_S), 1.0)
        for e, seconds in zip(timed, responses_s, strict=True)
    ]
    insecurity, counted = standard.insecurity(achieved), tally(log, findings, seat)
    deductions = {
        "time": _TIME * min(sum(used) / faced, 1.0),
        "avoidable trips": _PER_TRIP * trips,
        **for_harms(kinds),
        "security": _SECURITY * min(max(insecurity - _AS_SECURE, 0) / (_INSECURE - _AS_SECURE), 1),
        **for_aids(counted["hints"], seat),
        **frequency.deductions(achieved, standard.best),
    }
    reasons = (*_reasons(achieved, standard, trips, reading.avoidable_runs),)
    reasons += (*frequency.reasons(achieved, standard.best, standard.duration_s),)
    if achieved.outside_band_s is not None:
        longer_s = max(achieved.outside_band_s - (standard.best.outside_band_s or 0.0), 0.0)
        deductions["voltage"] = _VOLTAGE * min(longer_s / LONGEST_WINDOW_S, 1.0)
        met = len(reading.starts) - sum(episode.own_doing for episode in reading.episodes)
        if longer_s > (allowed_s := allowed_outside_s(setup.study, met)):
            longer, allowed = format_duration(longer_s), format_duration(allowed_s)
            reasons += (
                f"Voltages were outside the band for {longer} more than at best, and {allowed} "
                "is allowed.",
            )
    early_mwh = sum(margin.early_mwh for margin in reading.margins)
    outcome = standard.outcome(
        replace(achieved, energy_lost_mwh=achieved.energy_lost_mwh - early_mwh)
    )
    score = held_if_lost(outcome * max(100 - sum(deductions.values()), 0.0), reasons)
    notice_s, act_s = mean_times_s(timed)
    return Scorecard(
        score=score,
        outcome=outcome,
        deductions=deductions,
        notice_s=notice_s,
        act_s=act_s,
        response_s=sum(responses_s) / faced if mastered else None,
        excess_shed_mw=sum(excess_shed_mw(step) for step in reading.steps)
        - sum(margin.mw for margin in reading.margins),
        harmful_orders=len(kinds),
        overloads_left=achieved.overloads_left,
        avoidable_trips=trips,
        needless_openings=kinds.count("needless"),
        reasons=reasons,
        **counted,
    )


def for_harms(kinds: Sequence[str]) -> dict[str, float]:
    return {
        "harmful orders": _PER_HARMFUL * kinds.count("harmful"),
        "needless openings": _PER_OPENING * kinds.count("needless"),
    }


def for_aids(hints: int, seat: Seat) -> dict[str, float]:
    return {
        "hints": _PER_HINT * hints,
        "retries": _PER_RETRY * (seat.retries - seat.trainers_retries),
    }


def held_if_lost(points: float, reasons: Sequence[str]) -> float:
    if reasons and points > _HALF:
        return _HALF + (points - _HALF) * (_MOST_IF_LOST - _HALF) / (100 - _HALF)
    return points


def allowed_outside_s(study: Study, emergencies: int = 1) -> float:
    """Else a voltage that is brought back for a moment would buy a fresh allowance each time."""
    each_s = study.file.rules.voltage.allowable
    all_s = (each_s if 0 < each_s < math.inf else LONGEST_WINDOW_S) * max(emergencies, 1)
    return min(all_s, _MOST_OUTSIDE * study.file.exercise.duration)


def without_a_score(seat: Seat, log: Sequence[LogEntry], why: str) -> Scorecard:
    return Scorecard(
        score=None,
        outcome=0.0,
        deductions={},
        notice_s=None,
        act_s=None,
        excess_shed_mw=0.0,
        harmful_orders=0,
        overloads_left=0,
        reasons=(f"This attempt has no score. {why}.",),
        **tally(log, (), seat),
    )


def _timed(reading: Reading, seat: Seat, until_s: float) -> Iterator[Episode]:
    """The emergencies that called for orders, with only the trainee's own use of the clock."""
    log = own_pace(reading.timeline.log, steers=seat.mode == "solo")
    for episode in reading.episodes:
        if not episode.best_left_alone and episode.start_s < until_s:
            note_pace(charged := replace(episode), log, seat, episode.end_s)
            yield charged


def _reasons(achieved: Damage, standard: Standard, trips: int, runs: int) -> Iterator[str]:
    """Of the `trips`, so many are `runs` of under-voltage relays or collapses."""
    best, tolerance_mw = standard.best, standard.tolerance_mw
    if (excess_mw := achieved.peak_loss_mw - best.peak_loss_mw) > tolerance_mw + TOLERANCE_MW:
        yield (
            f"{megawatts(excess_mw)} more was lost than at best, and {megawatts(tolerance_mw)} "
            "is allowed."
        )
    if trips:
        low = "loss of load to a low voltage" if runs == 1 else "losses of load to low voltages"
        parts = [count(trips - runs, "trip")] * (trips > runs) + [f"{runs} {low}"] * (runs > 0)
        yield f"{' and '.join(parts)} could have been avoided."
    if achieved.overloads_left > best.overloads_left:
        yield f"{count(achieved.overloads_left, 'overload')} still led to a trip at the end."
    if standard.leaves_buses(achieved):
        left = count(achieved.buses_outside or 0, "bus")
        yield f"The grid is left with {left} outside the voltage band."
    if standard.insecurity(achieved) > _INSECURE:
        yield "The grid is left far less secure against the next outage than at best."
