"""Where a sequence stands after a step."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from dtess.dispatcher.protocol import Response
from dtess.scheduler.tree import Ending
from dtess.simulator.agenda import Agenda
from dtess.simulator.breakers import Demand
from dtess.simulator.state import State

UNSETTLED = Ending("unsettled", cut_off=True)
"""The solver could not settle the step, so the state is that before it."""
FOLDED = Ending("folded")
_NOTHING_TO_COME = Agenda()


class Fold(NamedTuple):
    """The figures of the sequences that a leaf stands for, given that it is reached."""

    sequences: int
    loss_probability: float
    worst_mw: float
    cut_off_probability: float
    unknown_mw: float
    at_best_mw: float
    shares_mw: dict[str, float]


@dataclass(frozen=True)
class OpenStage:
    """What a decision stage carries from one response to the next."""

    waited_s: float = 0.0
    unanswered: float = 1.0
    memory: object = None


@dataclass(eq=False)
class Situation:
    """Never changed, though not frozen: that would take a twentieth of a small tree's time."""

    state: State
    kind: Literal["start", "event", "trip", "response", "breakers"]
    what: str
    tripped: tuple[int, ...] = ()
    response: Response | None = None
    agenda: Agenda = _NOTHING_TO_COME
    stages: int = 0
    """How many stages have opened."""
    failures: int = 0
    stage: OpenStage | None = None
    demands: tuple[Demand, ...] = ()
    """Breakers that were called on, and of which it is not yet known whether they opened."""
    interrupted: object = None
    """What the operator remembered when a trip ended the last stage."""
    ramped_s: float = 0.0
    """How long units went on ramping after the step itself. The state is that at their end."""
    untouched_since: State | None = None
    """An earlier state of this stage, since which only time has passed."""
    foreseen: Ending | None = None
    """Set where the step was not played, so that of its state only the losses are right."""
    fold: Fold | None = None
    """Set where the losses are the mean of several sequences."""
