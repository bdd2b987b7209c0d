"""A profile with `model = "idac"`."""

from collections.abc import Hashable, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dtess.dispatcher.idac.factors import Factors, Fitness, Strain
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.odds import Odds
from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.perception import View, perceive
from dtess.dispatcher.idac.person import Crew, Person
from dtess.dispatcher.idac.responding import Responding
from dtess.dispatcher.idac.team import Team
from dtess.dispatcher.idac.working import NEGLIGIBLE
from dtess.dispatcher.protocol import RARE, Decision, Moment, Response
from dtess.inputs.schema import AnyCase
from dtess.simulator.settings import Dispatch

_FRESH = Mind()


class IdacOperator(Person):
    """Its own keys describe the decision maker."""

    model: Annotated[Literal["idac"], AnyCase] = "idac"
    emergency_dispatch: ClassVar[Dispatch] = "staged"
    crew: Crew = Field(default_factory=Crew)
    parameters: Parameters = Field(default_factory=Parameters)

    def respond(self, decision: Decision) -> list[Response]:
        return self._facing(Responding, decision, Strain.at(decision), perceive(decision))

    def _facing(
        self, kind: type[Responding], decision: Decision, strain: Strain, view: View
    ) -> list[Response]:
        team = Team(self, self.crew, self.parameters, strain)
        return kind(
            team, decision, self._mind(decision.memory, decision.interrupted), view
        ).responses()

    def _mind(self, memory: object, interrupted: object) -> Mind:
        if (goes_on := self.parameters.works_through_trips) and isinstance(interrupted, Mind):
            return Mind(task=interrupted.task and interrupted.task.overtaken(goes_on))
        return memory if isinstance(memory, Mind) else _FRESH

    def _gist(self, memory: object, interrupted: object, weight: float) -> Hashable | None:
        """Rare sequences with the same gist get the same responses in the same state."""
        if weight > RARE:
            return None
        return self._mind(memory, interrupted), weight < NEGLIGIBLE

    def factors(self, moment: Moment) -> dict[str, float]:
        if not self.parameters.dynamic_factors:
            return Factors()._asdict()
        return Fitness(self, self.parameters, Strain.at(moment)).factors._asdict()


def odds(people: Sequence[IdacOperator], decision: Decision) -> list[list[Response]]:
    """Each one's responses, much quicker than by `respond`, and without orders."""
    seen = Strain.at(decision), perceive(decision)
    return [person._facing(Odds, decision, *seen) for person in people]
