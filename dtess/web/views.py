"""A desk as its trainee sees it, and as the trainer does."""

import math

import numpy as np

from dtess.outputs.result import plain
from dtess.training.alarms import with_stations
from dtess.training.crew import Crew, Member, proposals, why_not
from dtess.training.displays import gauges, overloads, picture
from dtess.training.session import Session
from dtess.web.access import Visitor
from dtess.web.documents import Document, study_grid_document
from dtess.web.island_documents import live_parts
from dtess.web.live_desk import LiveDesk
from dtess.web.voltage_documents import countdowns, voltage_rules

_OWN_DOINGS = ("order", "refused", "hint", "unsettled")
_CREWS_DOINGS = (
    *("proposal", "read back", "wrong read back", "approval", "rejection", "withdrawal"),
    "message",
)
_MOST_LINES = 100
_VEIL = {
    "title": "Assessment",
    "goal": "Keep the grid secure, and lose as little load as you can.",
    "note": "",
}


def briefing_view(session: Session, who: Visitor) -> Document:
    setup, debriefed = session.setup, session.result and not session.withheld
    told = {"title": setup.title, "goal": setup.briefing.goal, "note": setup.study.file.note}
    return {
        **(_VEIL if setup.veiled and not (who.trainer or debriefed) else told),
        "briefing": setup.briefing.briefing,
        "duration_s": setup.briefing.duration,
        "tolerance_mw": session.judge.tolerance_mw,
        "allowable_s": {
            band: seconds if seconds < math.inf else None
            for band, seconds in setup.study.file.rules.allowable
        },
        "trainee": setup.seat.trainee,
        "mode": setup.seat.mode,
        "crew": setup.seat.crew and _crew(setup.seat.crew, who.member),
        "grid": study_grid_document(setup.study),
        **voltage_rules(setup.study.file.rules),
    }


def _crew(crew: Crew, member: Member | None) -> Document:
    return {
        "members": [it.model_dump() for it in crew.members],
        "read_back": crew.reads_back,
        "approval": crew.approves,
        "you": member and member.model_dump() | {"may": crew.acts_of(member)},
    }


def alarm_positions(session: Session) -> list[int]:
    """Alarms go by their own numbers, since gaps in the log's would give away hidden events."""
    return [number for number, entry in enumerate(session.log) if entry.kind == "alarm"]


def desk_view(desk: LiveDesk, trainer: bool) -> Document:
    session = desk.session.seen_by(trainer)
    figures = picture(session.timeline.simulator, session.state, trainer)
    return desk_panels(desk, trainer) | {"picture": figures}


def desk_panels(desk: LiveDesk, trainer: bool) -> Document:
    """All of the view but its picture."""
    session, withheld = desk.session.seen_by(trainer), desk.session.withheld and not trainer
    state, simulator, log = session.state, session.timeline.simulator, session.log
    new = set(session.unacknowledged())
    seat, since = session.setup.seat, session.timeline.points[-1].state
    kinds = (*_OWN_DOINGS, *(("thought",) if seat.pilot else _CREWS_DOINGS))
    told = [entry for entry in log if (entry.kind != "alarm" if trainer else entry.kind in kinds)]
    view = {
        **_clock(desk, session),
        "withheld": withheld,
        "overloads": plain(overloads(simulator, state, trainer, since)),
        **countdowns(simulator, state, trainer, since),
        "unacknowledged": len(new),
        "alarms": [
            {"id": k, "time_s": log[at].time_s, "element": log[at].element, "new": at in new}
            | {"text": with_stations(simulator.grid, log[at].text)}
            for k, at in list(enumerate(alarm_positions(session)))[-_MOST_LINES:]
        ],
        "log": [
            {"time_s": e.time_s, "kind": e.kind, "text": e.text, "person": e.person}
            for e in told[-_MOST_LINES:]
        ],
        "contingencies": session.contingencies and not withheld,
    }
    if seat.crew:
        view["proposals"] = [
            plain(it) | {"refusal": why_not(simulator, state, it)}
            for it in proposals(seat.crew, log)
            if it.status == "open"
        ]
    if not trainer:
        return view
    agenda = session.timeline.points[-1].agenda
    return view | {
        "silenced": bool(state.silenced.any()),
        "snapshots": [
            {"time_s": entry.time_s, "text": entry.text, "snapshot": number}
            for number, entry in enumerate(log)
            if entry.kind == "snapshot"
        ],
        "script": [
            {"time_s": at if at < math.inf else None, "when": event.when, "text": str(event)}
            for (at, _), event in zip(agenda.pending, agenda.remaining(), strict=True)
        ],
    }


def desk_summary(desk: LiveDesk) -> Document:
    session = desk.session
    setup, state, result = session.setup, session.state, session.result
    simulator, since = session.timeline.simulator, session.timeline.points[-1].state
    return {
        **_clock(desk, session),
        "title": setup.title,
        "trainee": setup.seat.trainee,
        "mode": setup.seat.mode,
        "watchers": len(desk.watchers),
        "lost_mw": state.losses.total,
        "overloads": plain(overloads(simulator, state, True, since)[:3]),
        **countdowns(simulator, state, True, since, 3),
        **live_parts(simulator.rules, state),
        "unacknowledged": len(session.unacknowledged()),
        "score": result and result.scorecard.score,
        "won": result and result.won,
        "unattended": bool(result and result.unattended),
        "withheld": session.withheld,
    }


def trend_view(session: Session, trainer: bool, bus: int | None = None) -> list[Document]:
    """The past of the figures that the desk plots, and of the voltage of the bus in that row."""
    session = session.seen_by(trainer)
    timeline, points = session.timeline, []
    for time_s in np.linspace(0, session.time_s, min(int(session.time_s) + 1, 120)).tolist():
        state = timeline.state_at(time_s)
        points.append({"time_s": time_s, **gauges(timeline.simulator, state, trainer)})
        del points[-1]["lost_mw"]
        if bus is not None:
            points[-1]["voltage_pu"] = float(state.voltages.voltage_pu[bus])
    return points


def _clock(desk: LiveDesk, session: Session) -> Document:
    series, unsettled = session.setup.seat.series, session.timeline.unsettled
    return {
        "desk": session.desk,
        "record": session.id,
        "status": session.status,
        "time_s": session.time_s,
        "speed": session.speed,
        "error": desk.error or (unsettled.text if unsettled else ""),
        "series": series and {"number": series.position + 1, "of": len(series.emergencies)},
    }
