"""What passes between the event tree and an operator model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Literal, Protocol, runtime_checkable

from dtess.grid.model import Grid
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order
from dtess.simulator.state import State

Cause = Literal["information", "decision", "action", "time"]

RARE = 1e-3
"""IDAC makes no further error in a sequence that is rarer than this."""
WORTH_POLISHING = 0.1
"""A rarer sequence takes the first staged plan that holds, and so does its yardstick."""


@dataclass(frozen=True)
class Moment:
    """Where a sequence stands."""

    simulator: Simulator
    base: State
    state: State
    failures: int
    """How many earlier stages ended in a trip."""

    @property
    def grid(self) -> Grid:
        return self.simulator.grid

    @property
    def window_s(self) -> float:
        """The time to the next trip."""
        return self.simulator.window_s(self.state)

    @property
    def overloaded(self) -> tuple[int, ...]:
        return self.simulator.overloaded(self.state)

    @property
    def sagging(self) -> tuple[int, ...]:
        """The buses whose time at a low voltage is running."""
        return self.simulator.sagging(self.state)


@dataclass(frozen=True)
class Decision(Moment):
    """A decision stage, or what is left of one."""

    span_s: float
    """The time that the responses must cover: the window, or less if an event comes first."""
    waited_s: float = 0.0
    """The time since the stage opened."""
    unanswered: float = 1.0
    """The probability of the responses that have led here since the stage opened."""
    memory: object = None
    """What the operator's last response in this stage asked to remember."""
    weight: float = 1.0
    """The probability of the whole sequence so far."""
    random: Random | None = None
    """Set in a sampled run."""
    interrupted: object = None
    """The `memory` of the stage before, if a trip ended it."""

    def plan(self, seconds: float | None = None) -> Plan | None:
        """The emergency dispatch if units have `seconds` to rise (default: the whole stage).

        A staged plan is that for orders given with `seconds` of the window left (default: now).
        """
        simulator = self.simulator
        if simulator.rules.emergency_dispatch == "staged":
            delay_s = 0.0 if seconds is None else self.window_s - max(seconds, 0.0)
            return simulator.fewest_orders(simulator.wait(self.state, delay_s))
        if seconds is not None:
            return simulator.plan(self.state, seconds)
        return simulator.plan(self.state, self.waited_s + self.window_s, self.waited_s)

    def spread(self, failure_probability: float) -> float:
        """This span's share of a failure probability that holds for the whole stage.

        The chance of responding is the same in every second of the window, so the shares of a
        stage that events cut into parts multiply to `failure_probability`.
        """
        if failure_probability <= 0:
            return 0.0
        left = failure_probability / max(self.unanswered, failure_probability)
        return math.pow(left, self.span_s / self.window_s)


@dataclass(frozen=True)
class Response:
    """One thing that the dispatcher may do. With no orders and no time, the span passes."""

    probability: float
    what: str
    orders: Sequence[Order] = ()
    after_s: float | None = None
    """When the orders are given; units ramp from then, and if a trip is still ahead the operator
    is asked again. With None the orders are in full effect at the end of the span."""
    cause: Cause = "time"
    """What any avoidable loss from this response is put down to."""
    memory: object = None
    seen: str = ""
    thought: str = ""
    working: Sequence[str] = ()
    """How the probability was reached."""


class Clearing(Response):
    """A response whose orders are known to end every overload without a trip."""


def can_fold(operator: object) -> bool:
    """Whether it is IDAC's own, and not a subclass or a wrapper, which may respond otherwise."""
    return "_gist" in vars(type(operator))


@runtime_checkable
class Operator(Protocol):
    def respond(self, decision: Decision) -> Sequence[Response]:
        """Everything that may happen within `decision.span_s`. The probabilities sum to 1."""
        ...


@runtime_checkable
class HasFactors(Protocol):
    def factors(self, moment: Moment) -> Mapping[str, float]:
        """The dynamic factors to record at a node."""
        ...
