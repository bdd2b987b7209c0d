"""A crew's proposals and messages."""

from fastapi import HTTPException

from dtess.training.teamwork import Teamwork, say
from dtess.web.access import Body, Own, Visitor, Watched, Who
from dtess.web.documents import Document
from dtess.web.live_desk import LiveDesk
from dtess.web.routes.bodies import Orders
from dtess.web.routes.desks import teamwork
from dtess.web.routes.routing import new_router

router = new_router("/api/desks/{desk}")
_NO_CREW = "no crew sits at this desk"


class Message(Body):
    text: str


class Rejection(Body):
    reason: str = ""


def _team(live: LiveDesk, who: Visitor) -> Teamwork:
    if (team := teamwork(live, who)) is None:
        raise HTTPException(409, _NO_CREW)
    return team


@router.post("/proposals", status_code=201)
def propose(live: Own, who: Who, body: Orders) -> Document:
    number = _team(live, who).propose(body.given(), body.key)
    return {"proposal": number, "time_s": live.session.time_s}


@router.post("/proposals/{number}/read-back")
def read_back(live: Own, who: Who, number: int, body: Orders) -> Document:
    _team(live, who).read_back(number, body.given())
    return {"time_s": live.session.time_s}


@router.post("/proposals/{number}/approve")
def approve(live: Own, who: Who, number: int) -> Document:
    _team(live, who).approve(number)
    return {"time_s": live.session.time_s}


@router.post("/proposals/{number}/reject")
def reject(live: Own, who: Who, number: int, body: Rejection | None = None) -> Document:
    _team(live, who).reject(number, body.reason if body else "")
    return {"time_s": live.session.time_s}


@router.post("/proposals/{number}/withdraw")
def withdraw(live: Own, who: Who, number: int) -> Document:
    _team(live, who).withdraw(number)
    return {"time_s": live.session.time_s}


@router.post("/proposals/{number}/carry-out")
def carry_out(live: Own, who: Who, number: int) -> Document:
    _team(live, who).carry_out(number)
    return {"time_s": live.session.time_s}


@router.post("/messages", status_code=201)
def message(live: Watched, who: Who, body: Message) -> Document:
    """The trainer can speak too, as a field crew or a neighboring control room would."""
    if live.session.setup.seat.crew is None:
        raise HTTPException(409, _NO_CREW)
    say(live.session, body.text, who.person)
    return {"time_s": live.session.time_s}
