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
    pu: Annotated[float, Field(strict=True)] | None = None

    def given(self) -> Order:
        order = Order(self.kind, self.target)
        if order.amount == "mw" and self.mw is None:
            raise HTTPException(422, "an order to a unit or a load needs its mw")
        if order.amount == "pu" and self.pu is None:
            raise HTTPException(422, f"{self.kind} needs its pu")
        if order.amount != "pu" and self.pu:
            raise HTTPException(422, f"{self.kind} takes no pu")
        if order.amount != "mw" and not order.switches and self.mw:
            raise HTTPException(422, f"{self.kind} takes no mw")
        return Order(self.kind, self.target, self.mw or 0.0, pu=self.pu or 0.0)


class Orders(Body):
    orders: Annotated[list[OrderBody], Field(max_length=2000)]
    key: Annotated[str, Field(max_length=100)] = ""

    def given(self) -> list[Order]:
        return [each.given() for each in self.orders]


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
