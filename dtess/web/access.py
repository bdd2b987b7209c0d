"""What the routes depend on: the server's parts, and the checks of who is asking."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from pydantic import BaseModel, ConfigDict

from dtess.review.people.risk import PersonResult
from dtess.training.crew import Member
from dtess.web.editor.library import Library
from dtess.web.jobs import Jobs
from dtess.web.live_desk import LiveDesk
from dtess.web.room import Room
from dtess.web.tokens import SOLO, TRAINER, Tokens, desk_and_seat


@dataclass(frozen=True)
class Services:
    room: Room
    library: Library
    tokens: Tokens
    url: str
    risks: Jobs[PersonResult] = field(default_factory=Jobs)

    def link(self, holder: str) -> str:
        """The token is in the fragment, which browsers send to no server and no log."""
        return f"{self.url}/#token={self.tokens.issue(holder)}"


@dataclass(frozen=True)
class Visitor:
    """Who is at a desk: the trainer, a member of its crew, or else its one trainee."""

    trainer: bool
    member: Member | None = None

    @property
    def person(self) -> str:
        """For the log, which names only the members of a crew."""
        return self.member.person if self.member else ""


async def visit(server: Services, desk: str, holder: str) -> tuple[LiveDesk, Visitor]:
    own, seat = desk_and_seat(holder)
    if holder != TRAINER and own != desk:
        raise HTTPException(403, "this is not your desk")
    live = await server.room.find(desk)
    if holder == TRAINER or (crew := live.session.setup.seat.crew) is None:
        return live, Visitor(holder == TRAINER)
    if seat is None:
        raise HTTPException(403, "each member of a crew has a link of their own")
    return live, Visitor(False, crew.members[seat])


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=10_000)


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


async def _holder(request: Request) -> str:
    return str(request.scope["holder"])


Server = Annotated[Services, Depends(_services)]
Holder = Annotated[str, Depends(_holder)]


async def trainer_only(holder: Holder) -> None:
    if holder != TRAINER:
        raise HTTPException(403, "only the trainer can do this")


async def trainer_or_solo(holder: Holder) -> None:
    if holder not in (TRAINER, SOLO):
        raise HTTPException(403, "only the trainer can do this")


async def _watched(desk: str, request: Request) -> AsyncIterator[LiveDesk]:
    """The desk, for those who sit at it and for the trainer."""
    server: Services = request.app.state.services
    live, request.scope["visitor"] = await visit(server, desk, request.scope["holder"])
    try:
        yield live
    finally:
        if request.method != "GET":
            live.announce()


Watched = Annotated[LiveDesk, Depends(_watched)]


async def _visitor(_: Watched, request: Request) -> Visitor:
    visitor: Visitor = request.scope["visitor"]
    return visitor


Who = Annotated[Visitor, Depends(_visitor)]


def require_started(live: LiveDesk) -> None:
    if live.session.status == "briefing" and live.session.setup.seat.mode != "solo":
        raise HTTPException(409, "the exercise has not started")


async def _own(live: Watched, holder: Holder) -> LiveDesk:
    if holder == TRAINER:
        raise HTTPException(403, "only the trainee works the desk, so that the record is theirs")
    require_started(live)
    return live


async def _steered(live: Watched, holder: Holder) -> LiveDesk:
    if holder != TRAINER and live.session.setup.seat.mode != "solo":
        raise HTTPException(403, "only the trainer controls the clock")
    return live


Own = Annotated[LiveDesk, Depends(_own)]
Steered = Annotated[LiveDesk, Depends(_steered)]
