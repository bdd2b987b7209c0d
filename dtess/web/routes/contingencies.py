"""Which next outage would overload the grid of a desk."""

from typing import Annotated

from fastapi import Depends, Response
from pydantic import Field

from dtess.training.desk import require_contingencies
from dtess.web.access import Body, Own, Watched, Who, trainer_only
from dtess.web.analyst import Question, analysis
from dtess.web.documents import Document
from dtess.web.routes.bodies import Orders
from dtess.web.routes.routing import as_response, new_router

router = new_router("/api/desks/{desk}/contingencies")


class Switch(Body):
    allowed: Annotated[bool, Field(strict=True)]


@router.get("")
async def next_outage(live: Watched, who: Who) -> Response:
    """From the telemetry, and for the trainer from the truth."""

    def question() -> Question:
        if not who.trainer:
            require_contingencies(live.session)
        return Question.of(live.session, who.trainer)

    return as_response(await analysis(live, question))


@router.post("/preview")
async def next_outage_with_orders(live: Own, body: Orders) -> Response:
    """Once the orders have taken effect. Nothing is logged."""
    orders = tuple(body.given())

    def question() -> Question:
        live.session.require_aids()
        require_contingencies(live.session)
        return Question.of(live.session, False, orders)

    return as_response(await analysis(live, question))


@router.put("", dependencies=[Depends(trainer_only)])
def allow(live: Watched, body: Switch) -> Document:
    live.session.allow_contingencies(body.allowed)
    return {"contingencies": live.session.contingencies}
