"""A profile with `model = "idac"`."""

from collections.abc import Hashable, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dtess.dispatcher.idac.factors import Factors, Fitness, Strain
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.odds import Odds
from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.perception import Picture, View, perceive
from dtess.dispatcher.idac.person import Crew, Person
from dtess.dispatcher.idac.responding import Responding
from dtess.dispatcher.idac.team import Team
from dtess.dispatcher.idac.thinking import Task, choose
from dtess.dispatcher.idac.working import MOST_TRIES, NEGLIGIBLE, Work
from dtess.dispatcher.protocol import RARE, Decision, Glance, Moment, Race, Response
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

    def _race(self, glance: Glance, memory: object, interrupted: object) -> Race | None:
        """What `respond` comes to in a rare sequence, or None if that is more than a race."""
        crew, parameters, mind = self.crew, self.parameters, self._mind(memory, interrupted)
        if mind.unaware_s is not None and not mind.aware:
            return None
        people = self, crew.supervisor, crew.colleague
        if glance.lost < 2 and any(it and it.drilled for it in people):
            return None
        if len(mind.tried) >= MOST_TRIES and not mind.task:
            return Race(1.0, 0.0, "decision", "decision", mind)
        team, picture = Team(self, crew, parameters, Strain(*glance[:4])), Picture(*glance[4:6])
        task = mind.task or choose(team, picture, mind.tried)
        if not isinstance(task, Task) or (strategy := task.strategy) == "recall":
            return None
        work = Work(team, mind, task)
        late = 1 - work.done_by(glance.window_s)
        return Race(
            float(late > 0.5) if work.takes_the_likelier_way(glance.weight) else late,
            parameters.procedure_margin * (strategy == "procedure"),
            work.blamed(stale=False),
            mind.blame,
            Mind(task=task.after(glance.window_s)) if parameters.works_through_trips else None,
        )

    def factors(self, moment: Moment) -> dict[str, float]:
        if not self.parameters.dynamic_factors:
            return Factors()._asdict()
        return Fitness(self, self.parameters, Strain.at(moment)).factors._asdict()


def odds(people: Sequence[IdacOperator], decision: Decision) -> list[list[Response]]:
    """Each one's responses, much quicker than by `respond`, and without orders."""
    seen = Strain.at(decision), perceive(decision)
    return [person._facing(Odds, decision, *seen) for person in people]
