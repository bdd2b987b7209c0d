"""A profile with `model = "idac"`."""

from collections.abc import Hashable
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dtess.dispatcher.idac.factors import Fitness
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.odds import Odds
from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.person import Crew, Person
from dtess.dispatcher.idac.responding import NEGLIGIBLE, RARE, Responding
from dtess.dispatcher.idac.team import Team
from dtess.dispatcher.protocol import Decision, Moment, Response
from dtess.inputs.schema import AnyCase
from dtess.simulator.settings import Dispatch


class IdacOperator(Person):
    """Its own keys describe the decision maker."""

    model: Annotated[Literal["idac"], AnyCase] = "idac"
    emergency_dispatch: ClassVar[Dispatch] = "staged"
    crew: Crew = Field(default_factory=Crew)
    parameters: Parameters = Field(default_factory=Parameters)

    def respond(self, decision: Decision) -> list[Response]:
        return Responding(*self._facing(decision)).responses()

    def odds(self, decision: Decision) -> list[Response]:
        """Much quicker than `respond`, and without orders."""
        return Odds(*self._facing(decision)).responses()

    def _facing(self, decision: Decision) -> tuple[Team, Decision, Mind]:
        mind = self._mind(decision.memory, decision.interrupted)
        return Team(self, self.crew, self.parameters, decision), decision, mind

    def _mind(self, memory: object, interrupted: object) -> Mind:
        if (goes_on := self.parameters.works_through_trips) and isinstance(interrupted, Mind):
            return Mind(task=interrupted.task and interrupted.task.overtaken(goes_on))
        return memory if isinstance(memory, Mind) else Mind()

    def _gist(self, memory: object, interrupted: object, weight: float) -> Hashable | None:
        """Rare sequences with the same gist get the same responses in the same state."""
        if weight > RARE:
            return None
        return self._mind(memory, interrupted), weight < NEGLIGIBLE

    def factors(self, moment: Moment) -> dict[str, float]:
        return vars(Fitness.of(self, self.parameters, moment).factors)
