"""Where the load went. The costs add up to the final loss beyond the best play's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from dtess.results.story import megawatts
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.episodes import SIGNS_OF_NOTICE, Reading, excess_shed_mw
from dtess.training.judging.steps import Step
from dtess.training.judging.terms import Finding

_EVENTS = ("event", "inject")


def findings_of(reading: Reading, best_steps: Sequence[Step], excess_mw: float) -> list[Finding]:
    """`excess_mw` is what is lost at the end beyond the best play, whose steps are given."""
    found = [*_of_steps(reading, best_steps)]
    if abs(rest_mw := excess_mw - math.fsum(it.cost_mw for it in found)) > TRIFLE_MW:
        last = reading.timeline.state_at(reading.end_s)
        kind, text = "rest", "The course of events differed from that of the best play"
        if last.restoring_mw.any() or (
            reading.steps and reading.steps[-1].after.restoring_mw.any()
        ):
            kind, text = "restored", "Load was still coming back"
        elif reading.best.simulator.window_s(last) < math.inf:
            kind, text = (
                "left",
                "An overload was left. What it would still cost falls after the end",
            )
        cause = found[-1].cause if found else "decision"
        found.append(
            Finding(len(reading.timeline.log) - 1, reading.end_s, cause, kind, text, rest_mw)
        )
    return found


def _of_steps(reading: Reading, best_steps: Sequence[Step]) -> Iterator[Finding]:
    at_best_mw = {key: step.cost_mw for key, step in _events(best_steps)}
    keys = {step.number: key for key, step in _events(reading.steps)}
    blame, since = "", 0
    for step in reading.steps:
        entry, number = step.entry, step.number
        harmed = [harm for harm in reading.harms if harm.entry == number]
        cause = blame or _cause_of_delay(reading, since, step)
        found = []
        if step.before.restoring_mw.any() and step.delay_mw < 0:
            found.append(("decision", "restored", "Load came back", step.delay_mw))
        else:
            what = "noticed" if cause == "information" else "dealt with"
            found.append(
                (cause, "delay", f"Time passed before the overload was {what}", step.delay_mw)
            )
        if entry.kind in _EVENTS:
            more_mw = step.cost_mw - at_best_mw.get(keys[number], 0.0)
            how = "more" if more_mw > 0 else "less"
            text = f"As the grid stood, this cost {how} than after the best play: {entry.text}"
            found.append(("decision", "margin", text, more_mw))
        elif entry.kind == "trip":
            trips = reading.avoidable.get(number)
            verdict = ", which orders could have prevented" if trips else ""
            found.append(
                (cause, "avoidable trip" if trips else "trip", entry.text + verdict, step.cost_mw)
            )
        else:
            found += _of_orders(step, [(harm.kind, harm.text) for harm in harmed])
        for cause, kind, text, cost_mw in found:
            if abs(cost_mw) > TRIFLE_MW or kind in (
                "avoidable trip",
                "harmful",
                "cut off",
                "needless",
            ):
                yield Finding(number, entry.time_s, cause, kind, text, cost_mw)
        if reading.best.simulator.window_s(step.after) == math.inf:
            blame = ""
        elif any(harm.kind != "needless" for harm in harmed):
            blame = "action"
        elif number in reading.responses:
            blame = "decision"
        if reading.best.simulator.window_s(step.before) == math.inf:
            since = number


def _of_orders(step: Step, harmed: Sequence[tuple[str, str]]) -> list[tuple[str, str, str, float]]:
    excess_mw = excess_shed_mw(step)
    rest_mw, found = step.cost_mw - excess_mw, []
    found.append(
        ("decision", "excess", f"{megawatts(excess_mw)} more was shed than needed", excess_mw)
    )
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


def _events(steps: Sequence[Step]) -> Iterator[tuple[tuple[str, int], Step]]:
    """Each with a key by which it is known in another play."""
    seen: Counter[str] = Counter()
    for step in steps:
        if step.entry.kind in _EVENTS:
            seen[step.entry.text] += 1
            yield (step.entry.text, seen[step.entry.text]), step
