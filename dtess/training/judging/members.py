"""What each member of a crew did. The score is the crew's alone: it cannot be fairly divided."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from dtess.inputs.durations import format_duration
from dtess.powerflow.ac.problem import UnsettledError
from dtess.results.story import megawatts
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import shed_by
from dtess.simulator.state import State
from dtess.training.crew import Crew, Member, Proposal, proposals, why_not
from dtess.training.explaining import trouble
from dtess.training.judging.steps import MOVE_GAP_S
from dtess.training.judging.terms import Judgment
from dtess.training.judging.turns import LONG_S, Turn, turns
from dtess.training.timeline import LogEntry, Timeline
from dtess.training.voltages import staying_outside

_ACTS = {
    "acknowledge": "acknowledgements",
    "proposal": "proposals",
    "withdrawal": "withdrawals",
    "read back": "read backs",
    "wrong read back": "wrong read backs",
    "approval": "approvals",
    "rejection": "rejections",
    "order": "orders carried out",
    "refused": "refused orders",
    "message": "messages",
    "preview": "previews",
    "hint": "hints",
}
_FAULTY = ("harmful", "cut off", "needless", "excess", "costly", "short", "overshot", "setback")
"""The kinds of finding that say something against the orders themselves."""
_OF_A_MOVE = ("harmful", "short", "overshot")
_STOPPED = {"rejection": "Rejected", "withdrawal": "Withdrew"}


@dataclass(frozen=True)
class Remark:
    entry: int
    """The position in the log of what it is about."""
    time_s: float
    text: str


@dataclass(frozen=True)
class MemberReport:
    person: str
    role: str
    acts: dict[str, int]
    turn_s: float | None
    """The mean simulated time that they took once it was their turn: from an overload to the
    first proposal, or from the step before to their own. None if it never was."""
    remarks: tuple[Remark, ...]


def reports(crew: Crew, timeline: Timeline, judgment: Judgment) -> tuple[MemberReport, ...]:
    log, everyones = timeline.log, turns(crew, timeline, judgment.episodes)

    def report(member: Member) -> MemberReport:
        done = Counter(entry.kind for entry in log if entry.person == member.person)
        own = [turn for turn in everyones if turn.role == member.role]
        times_s = [turn.seconds for turn in own if turn.counts]
        remarks = [
            *_on_orders(member, log, judgment),
            *_on_other_acts(crew, member, timeline, judgment),
            *_on_waiting(own, log),
        ]
        return MemberReport(
            member.person,
            member.role,
            {name: done[kind] for kind, name in _ACTS.items() if done[kind]},
            fmean(times_s) if times_s else None,
            tuple(sorted(remarks, key=lambda remark: remark.entry)),
        )

    return tuple(map(report, crew.members))


def _on_waiting(own: Sequence[Turn], log: Sequence[LogEntry]) -> Iterator[Remark]:
    for turn in own:
        if turn.seconds >= LONG_S:
            text = turn.words.format(format_duration(turn.seconds))
            yield Remark(turn.entry, log[turn.entry].time_s, text)


def _on_orders(member: Member, log: Sequence[LogEntry], judgment: Judgment) -> Iterator[Remark]:
    """Orders are the affair of who chose them and who approved them, not of who typed them."""
    approved = {it.proposal for it in log if it.kind == "approval" and it.person == member.person}
    for found in judgment.scorecard.findings:
        if found.kind not in _FAULTY or log[found.entry].kind != "order":
            continue
        move = _move_up_to(log, found.entry) if found.kind in _OF_A_MOVE else [log[found.entry]]
        decides = member.role == "decision_maker"
        if not (own := [it for it in move if decides or it.proposal in approved]):
            continue
        words = f"{'Decided on' if decides else 'Approved'} {_named(own)}"
        if others := [it for it in move if it not in own]:
            words += f", carried out together with {_named(others)}"
        costly = found.cost_mw >= 0.05 and found.kind != "excess"
        cost = f" ({megawatts(found.cost_mw)})" * costly
        yield Remark(found.entry, found.time_s, f"{words}. {found.text}{cost}")


def _move_up_to(log: Sequence[LogEntry], last: int) -> list[LogEntry]:
    """The orders that were judged together with those at that position."""
    move = [log[last]]
    for entry in reversed(log[:last]):
        if entry.kind in ("event", "inject", "trip") or move[0].time_s - entry.time_s > MOVE_GAP_S:
            break
        move = [entry, *move] if entry.kind == "order" else move
    return move


def _named(orders: Sequence[LogEntry]) -> str:
    names = (f"No. {it.proposal}" if it.proposal else "orders sent directly" for it in orders)
    return " and ".join(dict.fromkeys(names))


def _cures(simulator: Simulator, state: State, proposal: Proposal) -> bool:
    try:
        trial = simulator.trial(state, proposal.orders)
    except UnsettledError:
        return False
    return trial.secure and not staying_outside(simulator, trial.state).any()


def _on_other_acts(
    crew: Crew, member: Member, timeline: Timeline, judgment: Judgment
) -> Iterator[Remark]:
    """Stopping a cure counts only if the emergency then ended badly."""
    simulator, known = timeline.simulator, proposals(crew, timeline.log)
    for k, entry in enumerate(timeline.log):
        if entry.person != member.person or not entry.proposal:
            continue
        if entry.kind == "wrong read back":
            yield Remark(k, entry.time_s, entry.text)
        elif entry.kind in _STOPPED and any(
            it.entry <= k
            and entry.time_s <= it.end_s
            and it.outcome != "cleared"
            and not it.best_left_alone
            for it in judgment.episodes
        ):
            proposal, state = known[entry.proposal - 1], timeline.state_at(entry.time_s)
            if not why_not(simulator, state, proposal) and _cures(simulator, state, proposal):
                words = f"{_STOPPED[entry.kind]} No. {entry.proposal}"
                words += f", which would have cleared the {trouble(simulator, state)}"
                shed_mw = shed_by(proposal.orders)
                yield Remark(
                    k, entry.time_s, words + f" by shedding {megawatts(shed_mw)}" * bool(shed_mw)
                )
