"""What the requests to a desk hold."""

from typing import Annotated

from fastapi import HTTPException
from pydantic import Field

from dtess.simulator.order import Order, OrderKind
from dtess.web.access import Body


class OrderBody(Body):
    kind: OrderKind
    target: Annotated[int, Field(strict=True)]
    mw: Annotated[float, Field(strict=True)] | None = None


class Orders(Body):
    orders: Annotated[list[OrderBody], Field(max_length=2000)]
    key: Annotated[str, Field(max_length=100)] = ""

    def given(self) -> list[Order]:
        orders = [Order(each.kind, each.target, each.mw or 0.0) for each in self.orders]
        if any(
            o.mw is None and not order.switches
            for o, order in zip(self.orders, orders, strict=True)
        ):
            raise HTTPException(422, "an order to a unit or a load needs its mw")
        return orders


class Acknowledgement(Body):
    alarms: list[int] | None = None


class ClockChange(Body):
    speed: float | None = None
    advance_s: float | None = None


class Moment(Body):
    time_s: float = 0.0
    snapshot: int | None = None


class Snapshot(Body):
    name: Annotated[str, Field(max_length=80)] = ""
