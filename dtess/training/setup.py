"""What an attempt is played on and by whom, as the store keeps it."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from dtess.dispatcher.profiles import profile_from
from dtess.dispatcher.protocol import Operator
from dtess.inputs.caching import cached_property
from dtess.inputs.schema import AnyCase, Section, Whole
from dtess.simulator.changes import Changes, changed
from dtess.simulator.events import Event
from dtess.simulator.ramping import gaps_mw, is_moving
from dtess.simulator.settings import Conditions
from dtess.simulator.state import AnyLosses, State, unsettled
from dtess.study.definition import Briefing, Study
from dtess.training.crew import Crew
from dtess.training.names import Name
from dtess.training.timeline import Timeline

Mode = Annotated[Literal["training", "assessment", "solo", "demonstration"], AnyCase]


class Start(Section):
    """A state to start from in place of the base case, such as a node of a tree."""

    changes: Changes
    losses: AnyLosses


class Emergency(Section):
    """One exercise of a series, as its differences from the study."""

    conditions: Conditions
    event: Event


class Series(Section):
    emergencies: tuple[Emergency, ...]
    position: int = 0


class Seat(Section):
    trainee: Name
    mode: Mode = "training"
    pilot: dict[str, Any] | None = None
    """In a demonstration: the profile of the operator who plays."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    start: Start | None = None
    served: bool = False
    """Whether it is played through the server, on a clock that runs by itself."""
    retries: int = 0
    """How many attempts at this desk came before."""
    trainers_retries: int = 0
    """How many of those the trainer went back on."""
    series: Series | None = None
    crew: Crew | None = None
    """Then `trainee` is the crew's name."""
    contingencies: bool = True
    """Whether the desk starts with contingency analysis."""


@dataclass(frozen=True)
class Setup:
    study: Study
    seat: Seat

    @property
    def briefing(self) -> Briefing:
        return self.study.file.exercise

    @property
    def title(self) -> str:
        return self.briefing.title or self.study.name

    @property
    def veiled(self) -> bool:
        """Whether the trainee is not told the title and the goal, which name the lesson."""
        told = self.briefing.title_in_assessment or self.seat.series
        return self.seat.mode == "assessment" and not told

    @property
    def aided(self) -> bool:
        """Whether hints and study mode are allowed."""
        return self.seat.mode != "assessment"

    @cached_property
    def start(self) -> State:
        if (start := self.seat.start) is None:
            return self.study.base
        state = changed(unsettled(self.study.grid), start.changes).but(losses=start.losses)
        if self.study.edition > 1 and gaps_mw(state).any() and not is_moving(state):
            # A tree of the first edition does not say where its units are heading.
            return self.study.simulator.give(self.study.simulator.solved(state), ())
        return self.study.simulator.solved(state)

    def pilot(self) -> Operator | None:
        return profile_from(self.seat.pilot, "", "the pilot").operator if self.seat.pilot else None

    def timeline(self) -> Timeline:
        return Timeline(self.study.simulator, self.start, self.study.file.events)
