"""One dispatcher's options and what they lead to. Like decisions are weighed only once."""

from functools import lru_cache

from dtess.dispatcher.idac.factors import Strain
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.operator import IdacOperator
from dtess.dispatcher.idac.perception import View
from dtess.dispatcher.idac.swift.doing import Doing
from dtess.dispatcher.idac.swift.options import Options, Window
from dtess.dispatcher.idac.team import Team
from dtess.dispatcher.idac.working import NEGLIGIBLE
from dtess.dispatcher.protocol import RARE, Option
from dtess.inputs.caching import Latest
from dtess.powerflow.dc import SolverError
from dtess.simulator.instant.rests import Rest, Rests

_BY_THE_ORDER = ("wrong_object", "missed_order")
_DECISIONS_KEPT = 2000
_OUTLINES: Latest["Outline"] = Latest(40)


def outline_of(operator: IdacOperator, buses: int) -> "Outline":
    """It holds the operator, so that no other can get that id."""
    return _OUTLINES.get((id(operator), buses), lambda: Outline(operator, buses))


class Outline:
    def __init__(self, operator: IdacOperator, buses: int) -> None:
        self._operator, self._buses, self.doing = operator, buses, Doing(operator.parameters)
        people = [it for it in (operator, operator.crew.supervisor, operator.crew.colleague) if it]
        self._drilled = {outage for it in people for outage in it.drilled}
        self._reads_overloads, self._reads_loading = (
            any(rule.reads(name) for it in people for rule in it.rules)
            for name in ("overloads", "loading")
        )
        self._listed = lru_cache(_DECISIONS_KEPT)(self._list)

    def options(
        self,
        rests: Rests,
        rest: Rest,
        when: tuple[float, float, int],
        weight: float,
        memory: object,
        interrupted: object,
    ) -> tuple[Option, ...]:
        """`when` is the time, the window and the number of failed stages.

        Raises `SolverError` where the ordinary tree has to go on.
        """
        parameters = self._operator.parameters
        mind = self._operator._mind(memory, interrupted)
        # Whatever cannot matter to this person is left out, so that more decisions are alike.
        seen = (
            mind,
            (*when, min(rest.other_alarms + len(rest.allowed_s), parameters.flood_alarms)),
            rest.running if self._reads_overloads else 1,
            rest.loading if self._reads_loading else 0.0,
            self._outage(rest.only) if rest.only and self._drilled else None,
            weight if weight > RARE else RARE * (weight >= NEGLIGIBLE),
        )
        # The plan is worked out only if an error counts whose odds rise with its orders.
        most = min(parameters.orders_per_plan, self._buses + len(rest.arrays[3]))
        options, counted, recalls = self._listed(*seen, most)
        if recalls and (mind.task or not rests.is_as_drilled(rest)):
            raise SolverError
        orders = self.doing.orders(rests, rest, counted) if counted else most
        return self._listed(*seen, orders)[0] if orders < most else options

    def _outage(self, only: int) -> str:
        name = f"branch {only}" if only > 0 else f"unit {-only}"
        return name if name in self._drilled else "all" if "all" in self._drilled else ""

    def _list(
        self,
        mind: Mind,
        strain: tuple[float, float, int, int],
        overloads: int,
        loading: float,
        outage: str | None,
        weight: float,
        orders: int,
    ) -> tuple[tuple[Option, ...], Option | None, bool]:
        """With one whose odds depend on the number of orders, and whether a drill is recalled."""
        operator, (_, window_s, failures, _) = self._operator, strain
        team = Team(operator, operator.crew, operator.parameters, Strain(*strain))
        view = View((0,) * overloads, (), True, False, outage or None, loading=loading)
        window = Window(window_s, window_s, failures, weight)
        found = Options(team, window, mind, view, self._buses, orders)
        options = found.listed()
        counted = next((it for it in options if it.doing in _BY_THE_ORDER), None)
        return options, counted, found.recalls
