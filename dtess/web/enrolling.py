"""Opening the desks of a class: on one study, and all of them or none."""

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import Any

from dtess.inputs.errors import refusal
from dtess.inputs.words import listing
from dtess.records.classes import Class, read_classes
from dtess.records.names import folded
from dtess.records.overview import list_attempts
from dtess.review.lookup import find
from dtess.training.desk import set_up
from dtess.training.session import Session
from dtess.training.setup import Setup
from dtess.web.room import Room
from dtess.web.threads import apart

_ROLES = ("decision_maker", "action_taker", "supervisor")
_one_at_a_time = asyncio.Lock()
"""So that two requests cannot take the same seats or the same name."""


def crew_of(names: Sequence[str], procedure: dict[str, Any] | None) -> dict[str, Any] | None:
    if procedure is None:
        return None
    members = [{"person": name, "role": role} for name, role in zip(names, _ROLES, strict=False)]
    return procedure | {"members": members} | ({} if len(names) > 2 else {"approval": "none"})


async def enroll(room: Room, group: Class, model: Setup, desks: Sequence[Sequence[str]]) -> None:
    """Each desk is like the `model`, and shares its study."""
    async with _one_at_a_time:
        room.require_room(len(desks))
        for session in await apart(partial(_begin, room, group, model, desks)):
            room.add(session)


def model_of(room: Room, group: Class) -> Setup:
    """What the class began with, even if the exercise's file has changed since."""
    for name in group.desks:
        if (live := room.desks.get(name)) and (session := live.session).id == name:
            return session.setup
    return find(room.store, list_attempts(room.store, group.desks)[0].record).session.setup


def _begin(room: Room, group: Class, model: Setup, desks: Sequence[Sequence[str]]) -> list[Session]:
    present = [desk for it in read_classes(room.store, group.id) for desk in it.desks]
    attempts = list_attempts(room.store, present)
    seated = {folded(name) for it in attempts if it.served for name in it.people}
    if twice := [name for names in desks for name in names if folded(name) in seated]:
        raise refusal("names", f"this class has a desk for {listing(twice)} already")
    seat = model.seat
    alike = {"served": True, "series": seat.series, "contingencies": seat.contingencies}
    sessions = []
    with room.journal.enrolling(group):
        for names in desks:
            crew = crew_of(names, group.plan["crews"])
            setup = set_up(model.study, names[0], seat.mode, None, seat.seed, crew=crew, **alike)
            sessions.append(Session.begin(setup, room.journal))
    return sessions
