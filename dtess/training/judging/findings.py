"""Where the load went. The costs add up to the final loss beyond the best play's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dtess.results.story import megawatts
from dtess.simulator.state import State
from dtess.training.explaining import is_troubled, situation, trouble
from dtess.training.explaining_voltages import left_outside, means
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.episodes import SIGNS_OF_NOTICE, Reading, excess_shed_mw
from dtess.training.judging.steps import EVENTS, Step, keyed_events
from dtess.training.judging.terms import Finding
from dtess.training.voltages import beyond_ahead_pu, beyond_pu, lost_to_voltage_mw

_ALWAYS_TOLD = ("avoidable trip", "harmful", "cut off", "needless", "short", "overshot")
_SLIGHT = 2e-5
"""Of the load."""
_FAIR_RESERVE = 0.03
"""Of what a batch sheds: so much beyond the least is no fault."""


def findings_of(reading: Reading, best_steps: Sequence[Step], excess_mw: float) -> list[Finding]:
    """`excess_mw` is what is lost at the end beyond the best play, whose steps are given."""
    simulator, last = reading.best.simulator, reading.timeline.state_at(reading.end_s)
    slight_mw = _SLIGHT * float(last.demand_mw.sum())
    found: list[Finding] = []
    for it in _of_steps(reading, best_steps):
        # What the plan's own rounding gains or loses is no finding. It goes to the one before.
        noise = it.kind in ("delay", "better", "costly") and it.cost_mw < slight_mw
        noise &= it.kind == "delay" or it.cost_mw > -slight_mw
        noise |= bool(last.ac) and it.kind == "margin" and abs(it.cost_mw) < slight_mw
        if it.kind in _ALWAYS_TOLD or (abs(it.cost_mw) > TRIFLE_MW and not noise):
            found.append(it)
        elif found:
            found[-1] = replace(found[-1], cost_mw=found[-1].cost_mw + it.cost_mw)
    rest_mw = excess_mw - math.fsum(it.cost_mw for it in found)
    if found and abs(rest_mw) < slight_mw:
        return [*found[:-1], replace(found[-1], cost_mw=found[-1].cost_mw + rest_mw)]
    if abs(rest_mw) <= TRIFLE_MW:
        return found
    kind, text = "rest", "The course of events differed from that of the best play"
    if last.restoring_mw.any() and rest_mw > 0:
        kind, text = "unrestored", "Some of the restored load had not come back by the end"
    elif last.restoring_mw.any() or (reading.steps and reading.steps[-1].after.restoring_mw.any()):
        kind, text = "restored", "Load came back"
    elif simulator.window_s(last) < math.inf:
        low = trouble(simulator, last) == "low voltage"
        kind, what = ("left low", "A low voltage") if low else ("left", "An overload")
        text = f"{what} was left. What it would still cost falls after the end"
    cause, entry = found[-1].cause if found else "decision", len(reading.timeline.log) - 1
    return [*found, Finding(entry, reading.end_s, cause, kind, text, rest_mw)]


def with_buses_left(
    reading: Reading, findings: Sequence[Finding], rest: State, at_best: int
) -> list[Finding]:
    """With one for each side of the band on which the grid, as it is judged, has buses left."""
    found, log = list(findings), reading.timeline.log
    if not rest.ac:
        return found
    since = reading.episodes[-1].entry if reading.episodes else 0
    acts = {entry.kind for entry in log[since:]}.intersection(SIGNS_OF_NOTICE)
    cause = "decision" if "order" in acts else "time" if acts else "information"
    if found and found[-1].entry >= since and found[-1].cause == "action":
        cause = "action"
    excused = int(np.count_nonzero(beyond_pu(rest))) <= at_best
    for side, text in left_outside(reading.best.simulator, rest):
        kind = "left as at best" if excused else f"left {side}"
        text += ". The best play leaves as many buses outside their band" * excused
        if same := [k for k, it in enumerate(found) if it.kind == f"left {side}"]:
            text += ". What it would still cost falls after the end"
            found[same[0]] = replace(found[same[0]], kind=kind, text=text)
        else:
            found.append(Finding(len(log) - 1, reading.end_s, cause, kind, text, 0.0))
    return found


def _of_steps(reading: Reading, best_steps: Sequence[Step]) -> Iterator[Finding]:
    at_best_mw = {key: step.cost_mw for key, step in keyed_events(best_steps)}
    keys = {step.number: key for key, step in keyed_events(reading.steps)}
    blame, since, restoring = "", 0, False
    simulator, is_calm = reading.best.simulator, reading.best.is_calm
    for step in reading.steps:
        entry, number = step.entry, step.number
        harmed = [harm for harm in reading.harms if harm.entry == number]
        cause = blame or _cause_of_delay(reading, since, step)
        found = []
        if restoring and step.delay_mw < 0:
            found.append(("decision", "restored", "Load came back", step.delay_mw))
        else:
            what = "noticed" if cause == "information" else "dealt with"
            text = f"Time passed before the {trouble(simulator, step.before)} was {what}"
            found.append((cause, "delay", text, step.delay_mw))
        if entry.kind in EVENTS:
            more_mw = step.cost_mw - at_best_mw.get(keys[number], 0.0) + reading.margin_mw(step)
            how = "more" if more_mw > 0 else "less"
            text = f"As the grid stood, this cost {how} than after the best play: {entry.text}"
            found += [("action", harm.kind, harm.text, more_mw) for harm in harmed]
            if number in reading.avoidable:
                collapsed = lost_to_voltage_mw(step.before, step.after)[1] > TRIFLE_MW
                end = "the voltage collapsed" if collapsed else "under-voltage relays had to shed"
                text = f"After this {end}, which earlier orders would have prevented: {entry.text}"
                late = not is_calm(step.before, step.failures)
                found.append(
                    (cause if late else "decision", "avoidable trip", text, more_mw * (not harmed))
                )
            elif not harmed:
                found.append(("decision", "margin", text, more_mw))
        elif entry.kind == "trip":
            trips = reading.avoidable.get(number)
            verdict = ", which orders could have prevented" if trips else ""
            found.append(
                (cause, "avoidable trip" if trips else "trip", entry.text + verdict, step.cost_mw)
            )
        else:
            found += _of_orders(reading, step, [(harm.kind, harm.text) for harm in harmed])
            if upset := reading.upsets.get(number):
                text = f"These orders upset the frequency, which counts as a trip: {upset}"
                found.append(("action", "avoidable trip", text, 0.0))
            elif number in reading.avoidable:
                text = "After these orders load was lost to a low voltage, which counts as a trip"
                found.append(("action" if harmed else cause, "avoidable trip", text, 0.0))
        if number in reading.short | reading.futile:
            found.append(("decision", *_not_a_cure(reading, step), 0.0))
        yield from (Finding(number, entry.time_s, *parts) for parts in found)
        restoring = bool(step.after.restoring_mw.any())
        if is_calm(step.after, step.failures):
            blame = ""
        elif any(harm.kind != "needless" for harm in harmed):
            blame = "action"
        elif number in reading.responses or (number in reading.futile and not blame):
            blame = "decision"
        if is_calm(step.before, step.failures):
            since = number


def _not_a_cure(reading: Reading, step: Step) -> tuple[str, str]:
    simulator, kind = reading.best.simulator, "short"
    was, now = (trouble(simulator, state) for state in (step.before, step.after))
    how = "were not enough" if step.number in reading.short else f"did little for the {was}"
    if step.after.ac:
        side = {"low voltage": -1, "high voltage": 1}.get(now)
        new = "an overload" if side is None else f"a {now}"
        if not is_troubled(simulator, step.before):
            kind, how = "overshot", f"caused {new}"
        elif side and not (side * beyond_ahead_pu(simulator, step.before) > 0).any():
            kind, how = "overshot", f"turned the {was} into {new}"
    text = f"These orders {how}. {situation(simulator, step.after)}"
    if unused := _unused_means(reading, step):
        text += f" The best course goes on with {unused}."
    return kind, text


def _unused_means(reading: Reading, step: Step) -> str:
    """The set points, shunts and taps that the dispatch would still order after a batch."""
    plan = step.prospect.plan
    return means(reading.best.simulator.grid, step.after, plan.orders) if plan else ""


def _of_orders(
    reading: Reading, step: Step, harmed: Sequence[tuple[str, str]]
) -> list[tuple[str, str, str, float]]:
    excess_mw = excess_shed_mw(step)
    rest_mw, found = step.cost_mw - excess_mw, []
    shed_mw = sum(order.mw for order in step.entry.orders if order.kind == "shed_load")
    kind, text = "excess", "of this shedding was beyond need, or in the wrong place"
    lacking = step.number in reading.short and not (beyond_pu(step.after) > 0).any()
    if lacking and (unused := _unused_means(reading, step)):
        text = f"of this shedding could have been spared by {unused}"
    excess_mw -= (margin_mw := reading.margin_mw(step))
    if excess_mw <= _FAIR_RESERVE * shed_mw:
        kind, text = "reserve", "more than the least was shed, which is a fair reserve"
    if margin_mw:
        text += f". Another {megawatts(margin_mw)} was a margin that a later event used"
    found.append(("decision", kind, f"{megawatts(excess_mw)} {text}", excess_mw))
    for kind, text in harmed:
        found.append(("action", kind, text, rest_mw))
        rest_mw = 0.0
    if rest_mw > 0:
        return [*found, ("decision", "costly", "After these orders more had to be shed", rest_mw)]
    if any(order.kind == "restore_load" for order in step.entry.orders):
        return [*found, ("decision", "restored", "Load was restored", rest_mw)]
    return [*found, ("decision", "better", "These orders did better than the dispatch", rest_mw)]


def _cause_of_delay(reading: Reading, since: int, step: Step) -> str:
    """Lateness is a matter of information only where something shows that the news was late.

    That is a silent alarm, an acknowledgement that came only in the second half of the delay, or no
    sign of the trainee from then on.
    """
    log = reading.timeline.log
    silent = any(
        e.entry <= step.number <= e.answer_entry and not e.audible for e in reading.episodes
    )
    sign = next((entry for entry in log[since:] if entry.kind in SIGNS_OF_NOTICE), None)
    if sign is None:
        return "information"
    late = sign.time_s > (log[since].time_s + step.entry.time_s) / 2
    return "information" if late and (silent or sign.kind == "acknowledge") else "time"
