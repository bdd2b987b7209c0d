"""What each member of a crew did. The score is the crew's alone: it cannot be fairly divided."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from dtess.inputs.durations import format_duration
from dtess.results.story import megawatts
from dtess.training.crew import Crew, Member, proposals
from dtess.training.judging.terms import Judgment
from dtess.training.timeline import LogEntry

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
_FAULTY = ("harmful", "cut off", "needless", "excess", "costly", "short")
"""The kinds of finding that say something against the orders themselves."""
_LONG_S = 60.0


@dataclass(frozen=True)
class Remark:
    entry: int
    """The position in the log of the member's own act, or of what waited for it."""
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


@dataclass(frozen=True)
class _Turn:
    role: str
    entry: int
    seconds: float
    what: str


def reports(crew: Crew, log: Sequence[LogEntry], judgment: Judgment) -> tuple[MemberReport, ...]:
    turns = [*_first_turns(log, judgment), *_later_turns(crew, log)]

    def report(member: Member) -> MemberReport:
        done = Counter(entry.kind for entry in log if entry.person == member.person)
        own = [turn for turn in turns if turn.role == member.role]
        remarks = [*_on_orders(member, log, judgment), *_on_waiting(own, log)]
        return MemberReport(
            member.person,
            member.role,
            {name: done[kind] for kind, name in _ACTS.items() if done[kind]},
            fmean(turn.seconds for turn in own) if own else None,
            tuple(sorted(remarks, key=lambda remark: remark.entry)),
        )

    return tuple(map(report, crew.members))


def _first_turns(log: Sequence[LogEntry], judgment: Judgment) -> Iterator[_Turn]:
    """An emergency that begins while a proposal is open is not the decision maker's turn."""
    for episode in judgment.episodes:
        if episode.best_left_alone or _open_at(log, episode.entry):
            continue
        later = (
            entry.time_s
            for entry in log[episode.entry :]
            if entry.kind in ("proposal", "order") and entry.time_s <= episode.end_s
        )
        if (at_s := next(later, None)) is not None:
            yield _Turn("decision_maker", episode.entry, at_s - episode.start_s, "")
        elif episode.outcome == "tripped":
            seconds = episode.end_s - episode.start_s
            what = "Nothing was proposed in the {} before a trip"
            yield _Turn("decision_maker", episode.entry, seconds, what)


def _open_at(log: Sequence[LogEntry], position: int) -> bool:
    kinds = Counter(entry.kind for entry in log[:position] if entry.proposal)
    return kinds["proposal"] > kinds["order"] + kinds["rejection"] + kinds["withdrawal"]


def _later_turns(crew: Crew, log: Sequence[LogEntry]) -> Iterator[_Turn]:
    over_s = next((entry.time_s for entry in log if entry.kind == "finish"), log[-1].time_s)
    (carrier,) = crew.roles_for("carry_out")
    for proposal in proposals(crew, log):
        own = [(k, entry) for k, entry in enumerate(log) if entry.proposal == proposal.number]
        at_s, first = {entry.kind: entry.time_s for _, entry in own}, own[0][0]
        ended_s = min(at_s.get(kind, over_s) for kind in ("order", "rejection", "withdrawal"))
        ready_s, name = proposal.time_s, f"No. {proposal.number}"
        for act, role, kind, what in (
            ("read_back", "action_taker", "read back", "to be read back"),
            ("approve", "supervisor", "approval", "for a verdict"),
        ):
            if act in crew.steps_for(proposal.orders):
                ready_s = max(ready_s, done_s := at_s.get(kind, ended_s))
                # A proposal that others ended soon says nothing of how quick this member is.
                answered = kind in at_s or (act == "approve" and "rejection" in at_s)
                if (seconds := done_s - proposal.time_s) >= _LONG_S or answered:
                    vain = "" if answered else ", in vain"
                    yield _Turn(role, first, seconds, f"{name} waited {{}} {what}{vain}")
        if not proposal.needs and ("order" in at_s or ended_s - ready_s >= _LONG_S):
            vain = "" if "order" in at_s else ", in vain"
            yield _Turn(
                carrier, first, ended_s - ready_s, f"{name} waited {{}} to be carried out{vain}"
            )


def _on_waiting(turns: Sequence[_Turn], log: Sequence[LogEntry]) -> Iterator[Remark]:
    for turn in turns:
        if turn.what and turn.seconds >= _LONG_S:
            text = turn.what.format(format_duration(turn.seconds))
            yield Remark(turn.entry, log[turn.entry].time_s, text)


def _on_orders(member: Member, log: Sequence[LogEntry], judgment: Judgment) -> Iterator[Remark]:
    """Orders are the affair of who chose them and who approved them, not of who typed them."""
    for k, entry in enumerate(log):
        if entry.person != member.person:
            continue
        if entry.kind == "wrong read back":
            yield Remark(k, entry.time_s, entry.text)
        elif entry.kind in ("proposal", "approval") or (
            entry.kind == "order" and not entry.proposal
        ):
            verb = {"proposal": "Proposed", "approval": "Approved", "order": "Gave"}[entry.kind]
            name = f"No. {entry.proposal}" if entry.proposal else "orders"
            for found in judgment.scorecard.findings:
                given = log[found.entry]
                same = given.proposal == entry.proposal if entry.proposal else found.entry == k
                if same and given.kind == "order" and found.kind in _FAULTY:
                    cost = f" ({megawatts(found.cost_mw)})" if found.cost_mw >= 0.05 else ""
                    yield Remark(k, entry.time_s, f"{verb} {name}. {found.text}{cost}")
