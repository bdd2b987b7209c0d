"""One desk: what its trainee sees and does, and how its clock is steered."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query

from dtess.outputs.result import plain
from dtess.records.overview import list_attempts, read_seats
from dtess.simulator.orders import OrderError
from dtess.training.crew import Act
from dtess.training.dips import dip_after
from dtess.training.displays import picture
from dtess.training.frequency_trend import frequency_trend
from dtess.training.islands import is_dynamic
from dtess.training.relief import relief
from dtess.training.series import next_in_series
from dtess.training.session import Session
from dtess.training.teamwork import Teamwork
from dtess.web import views
from dtess.web.access import (
    Own,
    Server,
    Steered,
    Visitor,
    Watched,
    Who,
    require_started,
    trainer_only,
)
from dtess.web.documents import Document
from dtess.web.live_desk import LiveDesk
from dtess.web.routes.bodies import Acknowledgement, ClockChange, Moment, Orders, Snapshot
from dtess.web.routes.remedies import row_with_voltage
from dtess.web.routes.routing import new_router

router = new_router("/api/desks/{desk}")
_TRAINER = [Depends(trainer_only)]
_WITHHELD = "the debrief waits until the whole class has finished this, or the trainer ends it"


def teamwork(live: LiveDesk, who: Visitor) -> Teamwork | None:
    crew = live.session.setup.seat.crew
    return Teamwork(live.session, crew, who.member) if crew and who.member else None


def _require(live: LiveDesk, who: Visitor, act: Act) -> None:
    if team := teamwork(live, who):
        team.require(act)


@router.get("")
def read(live: Watched, who: Who) -> Any:
    return views.desk_view(live, who.trainer)


@router.get("/briefing")
def briefing(live: Watched, who: Who) -> Any:
    return views.briefing_view(live.session, who)


@router.get("/trend")
def trend(live: Watched, who: Who, bus: int | None = None) -> Any:
    row = None if bus is None else row_with_voltage(live.session, bus)
    return views.trend_view(live.session, who.trainer, row)


@router.get("/frequency")
def frequency(
    live: Watched, who: Who, span_s: Annotated[float | None, Query(ge=1, le=604_800)] = None
) -> Any:
    session = live.session.seen_by(who.trainer)
    if not session.setup.study.file.rules.frequency:
        raise HTTPException(409, "this exercise has no frequency")
    return plain(frequency_trend(session.timeline, session.time_s, span_s))


@router.post("/dip")
def dip(live: Own, body: Orders) -> Any:
    """Like the figures of relief, it is an aid that the log does not count."""
    live.session.require_aids()
    if not is_dynamic(state := live.session.state):
        raise HTTPException(409, "this exercise has neither frequency nor restoration")
    try:
        return plain(dip_after(live.session.timeline.simulator, state, body.given()))
    except OrderError as error:
        return {"refusal": str(error)}


@router.post("/orders")
def order(live: Own, who: Who, body: Orders) -> Document:
    (teamwork(live, who) or live.session).order(body.given(), body.key)
    return {"time_s": live.session.time_s}


@router.post("/acknowledge")
def acknowledge(live: Own, who: Who, body: Acknowledgement) -> Document:
    _require(live, who, "acknowledge")
    positions = dict(enumerate(views.alarm_positions(live.session)))
    chosen = None if body.alarms is None else [positions[k] for k in body.alarms if k in positions]
    live.session.acknowledge(chosen, who.person)
    return {"time_s": live.session.time_s}


@router.post("/preview")
def preview(live: Own, who: Who, body: Orders) -> Document:
    found = live.session.preview(body.given(), who.person)
    figures = picture(live.session.timeline.simulator, found.state, truthful=False)
    if now := live.session.state.ac:
        figures["before_pu"] = now.voltage_pu.round(4).tolist()
    return {"verdict": found.verdict, "secure": found.secure, "picture": figures}


@router.get("/relief/{branch}")
def relief_by_bus(live: Watched, who: Who, branch: int) -> list[float]:
    session = live.session
    if not who.trainer:
        session.require_aids()
    if not 1 <= branch <= len(session.setup.study.grid.branches):
        raise HTTPException(404, f"there is no branch {branch}")
    return relief(session.timeline.simulator, session.state, branch)


@router.post("/hint")
def hint(live: Own, who: Who) -> Document:
    return {"hint": live.session.hint(who.person)}


@router.post("/finish")
def finish(live: Watched, who: Who) -> Document:
    if not who.trainer:
        _require(live, who, "finish")
        require_started(live)
    live.session.finish(who.person, who.trainer)
    if not who.trainer and live.withholds(live.session):
        return {"withheld": True, "message": _WITHHELD}
    return _debrief(live, who, live.session)


@router.get("/debrief")
def debrief(live: Watched, who: Who, server: Server, emergency: int | None = None) -> Document:
    """With `emergency`, from 1, that of an earlier one in the series."""
    series, store = live.session.setup.seat.series, server.room.store
    if emergency in (None, series.position + 1 if series else 1):
        return _debrief(live, who, live.session)
    finished = [it for it in list_attempts(store, [live.name]) if it.status == "finished"]
    seats = read_seats(store, [it.record for it in finished])
    for attempt in reversed(finished):
        if (then := seats[attempt.record]["series"]) and then["position"] + 1 == emergency:
            return _debrief(live, who, Session.stored(store, attempt))
    raise HTTPException(409, f"this desk has not finished emergency {emergency}")


def _debrief(live: LiveDesk, who: Visitor, session: Session) -> Document:
    """The log holds the script, so a trainee gets the debrief without it."""
    if session.result is None:
        raise HTTPException(409, "the exercise is not over")
    if not who.trainer and live.withholds(session):
        raise HTTPException(409, _WITHHELD)
    return session.result.to_dict() | ({} if who.trainer else {"log": []})


@router.post("/next")
def next_emergency(live: Watched, who: Who, server: Server) -> Any:
    """In a series. The clock then runs, so the trainee sets the pace and needs no trainer."""
    if live.session.result is None:
        raise HTTPException(409, "this emergency is not over")
    if (setup := next_in_series(live.session.setup)) is None:
        raise HTTPException(409, "no emergency follows this one")
    if live.name in server.room.paused and not who.trainer:
        raise HTTPException(409, "the class is paused; go on when the trainer has started it again")
    live.session = live.session.followed_by(setup)
    live.session.set_speed(1.0, by_trainer=who.trainer)
    server.room.paused.discard(live.name)
    return views.desk_view(live, who.trainer)


@router.post("/clock")
def clock(live: Steered, who: Who, server: Server, body: ClockChange) -> Any:
    if body.speed is not None:
        live.session.set_speed(body.speed, by_trainer=who.trainer)
    if body.speed:
        server.room.paused.discard(live.name)
    if body.advance_s is not None:
        live.session.advance(body.advance_s)
        live.session.keep_time()
    return views.desk_view(live, who.trainer)


@router.post("/skip")
def skip(live: Watched, who: Who) -> Any:
    """A trainee who cannot steer the clock may skip only while it runs."""
    session = live.session
    if not is_dynamic(session.timeline.points[-1].state):
        raise HTTPException(409, "this exercise has neither frequency nor restoration")
    if not who.trainer and session.setup.seat.mode != "solo":
        _require(live, who, "finish")
        if session.status in ("briefing", "paused"):
            raise HTTPException(409, "the clock is stopped; skip when the trainer has started it")
    session.skip(who.person, who.trainer)
    return views.desk_view(live, who.trainer)


@router.post("/retry")
def retry(live: Steered, who: Who, body: Moment) -> Any:
    live.session, live.error = live.session.fork(body.time_s, body.snapshot, who.trainer), ""
    return views.desk_view(live, who.trainer)


@router.post("/inject", dependencies=_TRAINER)
def inject(live: Watched, event: dict[str, Any]) -> Document:
    live.session.inject(event)
    return {"time_s": live.session.time_s}


@router.post("/snapshot", dependencies=_TRAINER)
def snapshot(live: Watched, body: Snapshot) -> Document:
    live.session.snapshot(body.name)
    return {"time_s": live.session.time_s}


@router.delete("", dependencies=_TRAINER)
def close(live: Watched, server: Server) -> Document:
    server.room.close(live)
    return {"record": live.session.id}
