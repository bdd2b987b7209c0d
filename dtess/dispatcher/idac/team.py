"""The crew at one moment: who notices, decides, acts and checks, and how reliably."""

from typing import NamedTuple

from dtess.dispatcher.idac.factors import Fitness, Strain
from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.person import Crew, Person
from dtess.hra.therp import fails_too


class Chance(NamedTuple):
    probability: float
    working: str = ""
    caught: float = 0.0
    """The probability that the error is made, and that someone else puts it right."""


class Team:
    def __init__(self, leader: Person, crew: Crew, parameters: Parameters, strain: Strain) -> None:
        self.leader, self.crew, self.parameters, self.strain = leader, crew, parameters, strain
        self._fitness = {id(leader): Fitness(leader, parameters, strain)}

    def fitness(self, person: Person) -> Fitness:
        if (known := self._fitness.get(id(person))) is None:
            known = self._fitness[id(person)] = Fitness(person, self.parameters, self.strain)
        return known

    def missed_alarm(self) -> Chance:
        """Everyone in the room has to miss it."""
        return self._chance(
            "missed_alarm", self.leader, self.crew.action_taker, self.crew.supervisor
        )

    def decision_error(self, kind: str, advised: bool) -> Chance:
        """The surer of the decision maker and a colleague who was asked makes the plan."""
        own = self._chance(kind, self.leader, self.crew.supervisor)
        if not (advised and self.crew.colleague):
            return own
        other = self._chance(kind, self.crew.colleague, self.crew.supervisor)
        return other if other.probability < own.probability else own

    def action_error(self, kind: str, orders: int) -> Chance:
        """In any of the orders. An action taker reads them back to the decision maker."""
        each = self._chance(kind, self.crew.action_taker, self.leader, self.crew.supervisor)
        if (orders := min(orders, self.parameters.orders_per_plan)) == 1:
            return each
        probability, caught = (1 - (1 - p) ** orders for p in (each.probability, each.caught))
        working = f"{each.working}; in any of {orders} orders: {probability:.3g}"
        return Chance(probability, working, caught)

    def _chance(self, kind: str, *people: Person | None) -> Chance:
        """The first person errs, and each of the others fails to catch it."""
        if not self.parameters.cognitive_errors:
            return Chance(0.0)
        basic: float = getattr(self.parameters, kind)
        first, *others = [self.fitness(person) for person in people if person]

        def own(fitness: Fitness) -> float:
            lapse = fitness.lapse_probability if kind == "missed_alarm" else 0.0
            return 1 - (1 - min(basic * fitness.error_multiplier, 1.0)) * (1 - lapse)

        probability = own(first)
        name = kind.replace("_", " ").capitalize()
        working = f"{name}: {basic:g} x {first.error_multiplier:.3g} (PCHRA)"
        if kind == "missed_alarm":
            working += f", or a lapse of {first.lapse_probability:.2g} (TCHRA),"
        for other in others:
            probability *= (too := fails_too(own(other), self.crew.dependence))
            working += f" x {too:.3g} (THERP)"
        working = f"{working.rstrip(',')} = {probability:.3g}"
        return Chance(probability, working, own(first) - probability)
