"""Whose turn it was in a crew, and how long they took."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dtess.training.crew import Crew, Proposal, proposals, why_not
from dtess.training.judging.terms import Episode
from dtess.training.timeline import LogEntry, Timeline

LONG_S = 60.0
_ENDINGS = ("order", "rejection", "withdrawal")


@dataclass(frozen=True)
class Turn:
    role: str
    entry: int
    """The position in the log of what was waiting."""
    seconds: float
    words: str
    """With {} for the time."""
    counts: bool = True
    """Whether it goes into the member's mean."""


def turns(crew: Crew, timeline: Timeline, episodes: Sequence[Episode]) -> list[Turn]:
    found = [*_first_turns(timeline, episodes)]
    for proposal in proposals(crew, timeline.log):
        found += _later_turns(crew, timeline, proposal, _overtaken_s(timeline, proposal, episodes))
    return found


def _first_turns(timeline: Timeline, episodes: Sequence[Episode]) -> Iterator[Turn]:
    """An emergency that begins while a proposal is open is not the decision maker's turn."""
    log = timeline.log
    for episode in episodes:
        if episode.best_left_alone or _open_at(log, episode.entry):
            continue
        later = (
            entry.time_s
            for entry in log[episode.entry :]
            if entry.kind in ("proposal", "order") and entry.time_s <= episode.end_s
        )
        if (at_s := next(later, None)) is not None:
            what = "An emergency" if timeline.points[0].state.ac else "An overload"
            seconds, words = at_s - episode.start_s, what + " waited {} for a decision"
        elif episode.outcome == "tripped":
            seconds = episode.end_s - episode.start_s
            words = "Nothing was proposed in the {} before a trip"
        else:
            continue
        yield Turn("decision_maker", episode.entry, seconds, words)


def _open_at(log: Sequence[LogEntry], position: int) -> bool:
    kinds = Counter(entry.kind for entry in log[:position] if entry.proposal)
    return kinds["proposal"] > sum(kinds[kind] for kind in _ENDINGS)


def _overtaken_s(timeline: Timeline, proposal: Proposal, episodes: Sequence[Episode]) -> float:
    """From when the grid would refuse it, or its emergency was over without it."""
    refused_s = (
        point.state.time_s
        for point in timeline.points
        if point.state.time_s >= proposal.time_s
        and timeline.log[point.entry or 0].proposal != proposal.number
        and why_not(timeline.simulator, point.state, proposal)
    )
    over_s = [it.end_s for it in episodes if it.start_s <= proposal.time_s <= it.end_s]
    return min([next(refused_s, math.inf), *over_s[-1:]])


def _later_turns(
    crew: Crew, timeline: Timeline, proposal: Proposal, overtaken_s: float
) -> Iterator[Turn]:
    """Once a proposal is overtaken, only the decision maker can do anything about it."""
    log, name = timeline.log, f"No. {proposal.number}"
    over_s = next((entry.time_s for entry in log if entry.kind == "finish"), log[-1].time_s)
    own = [(k, entry) for k, entry in enumerate(log) if entry.proposal == proposal.number]
    at_s, first = {entry.kind: entry.time_s for _, entry in own}, own[0][0]
    closed_s = min(at_s.get(kind, over_s) for kind in _ENDINGS)
    if "order" in at_s:
        overtaken_s = math.inf
    ended_s, ready_s = min(closed_s, overtaken_s), proposal.time_s

    def turn(role: str, since_s: float, done_s: float, what: str) -> Iterator[Turn]:
        """One that others ended soon says nothing of how quick this member is."""
        seconds, done = min(done_s, ended_s) - since_s, done_s <= ended_s
        if done or seconds >= LONG_S:
            yield Turn(
                role, first, seconds, f"{name} waited {{}} {what}" + ", in vain" * (not done)
            )

    verdict_s = min(at_s.get(kind, math.inf) for kind in ("approval", "rejection"))
    for act, role, done_s, what in (
        ("read_back", "action_taker", at_s.get("read back", math.inf), "to be read back"),
        ("approve", "supervisor", verdict_s, "for a verdict"),
    ):
        if act in crew.steps_for(proposal.orders):
            ready_s = max(ready_s, done_s)
            yield from turn(role, proposal.time_s, done_s, what)
    if ready_s <= ended_s and not proposal.needs:
        (carrier,) = crew.roles_for("carry_out")
        yield from turn(carrier, ready_s, at_s.get("order", math.inf), "to be carried out")
    if overtaken_s < closed_s:
        words = f"{name} was overtaken, and stood open for another {{}}"
        yield Turn("decision_maker", first, closed_s - overtaken_s, words, counts=False)
