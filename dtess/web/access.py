"""What the routes depend on: the server's parts, and the checks of who is asking."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from pydantic import BaseModel, ConfigDict

from dtess.review.people.risk import PersonResult
from dtess.web.jobs import Jobs
from dtess.web.library import Library
from dtess.web.room import LiveDesk, Room
from dtess.web.tokens import SOLO, TRAINER, Tokens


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
    """The desk, for its trainee or the trainer, at the present time."""
    if request.scope["holder"] not in (TRAINER, desk):
        raise HTTPException(403, "this is not your desk")
    if (live := (await _services(request)).room.find(desk)) is None:
        raise HTTPException(404, "this desk is closed")
    live.sync()
    try:
        yield live
    finally:
        if request.method != "GET":
            live.announce()


Watched = Annotated[LiveDesk, Depends(_watched)]


async def _own(live: Watched, holder: Holder) -> LiveDesk:
    if holder == TRAINER:
        raise HTTPException(403, "only the trainee works the desk, so that the record is theirs")
    if live.session.status == "briefing" and live.session.setup.seat.mode != "solo":
        raise HTTPException(409, "the exercise has not started")
    return live


async def _steered(live: Watched, holder: Holder) -> LiveDesk:
    if holder != TRAINER and live.session.setup.seat.mode != "solo":
        raise HTTPException(403, "only the trainer controls the clock")
    return live


Own = Annotated[LiveDesk, Depends(_own)]
Steered = Annotated[LiveDesk, Depends(_steered)]
