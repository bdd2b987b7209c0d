"""One dispatcher's options, listed for compiled code. Like decisions are weighed only once."""

import math
import threading
from typing import get_args

import numpy as np

from dtess.dispatcher.idac.factors import Strain
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.operator import IdacOperator
from dtess.dispatcher.idac.perception import View
from dtess.dispatcher.idac.swift import slip_kernels as slips
from dtess.dispatcher.idac.swift.menu import ANY_OUTAGE, Menu, Seen, new_menu, offer
from dtess.dispatcher.idac.swift.options import Option, Options, Window
from dtess.dispatcher.idac.team import Team
from dtess.dispatcher.protocol import Cause
from dtess.grid.model import Grid
from dtess.inputs.caching import Latest
from dtess.powerflow.dc import SolverError
from dtess.simulator.instant.graph import NOTHING, OPENING, ORDERS, PLAN, TRIP

CAUSES: tuple[Cause, ...] = get_args(Cause)

_BY_THE_ORDER = ("wrong_object", "missed_order")
_MORE = {"overload": slips.MORE_BY_OVERLOAD, "shedding": slips.MORE_BY_SHEDDING}
_DECISIONS_KEPT = 10_000
_OUTLINES: Latest["Outline"] = Latest(40)


def outline_of(operator: IdacOperator, grid: Grid) -> "Outline":
    """It holds the operator, so that no other can get that id. Threads cannot share one."""
    sizes = len(grid.buses), len(grid.units)
    key = id(operator), sizes, threading.get_ident()
    return _OUTLINES.get(key, lambda: Outline(operator, *sizes))


class Outline:
    def __init__(self, operator: IdacOperator, buses: int, units: int) -> None:
        self._operator, self._buses, parameters = operator, buses, operator.parameters
        people = [it for it in (operator, operator.crew.supervisor, operator.crew.colleague) if it]
        self._drilled = {_number(name): name for it in people for name in it.drilled}
        self._drilled.pop(0.0, None)
        reads = [
            any(rule.reads(name) for it in people for rule in it.rules)
            for name in ("overloads", "loading")
        ]
        most = float(parameters.flood_alarms), float(min(parameters.orders_per_plan, buses + units))
        # An outage that is drilled by its name comes last, and so wins.
        self._fixed = most, (reads[0], reads[1]), np.array(sorted(self._drilled, reverse=True))
        basis = parameters.over_shedding_basis
        # Nobody is in a hurry for units that move at once.
        more = _MORE.get(basis, slips.MORE_MW), parameters.over_shedding_size * (basis != "haste")
        self._doings = {
            "": (NOTHING, 0, 0.0),
            "right": (PLAN, 0, 0.0),
            "wrong_switching": (OPENING, 0, 0.0),
            "misdiagnosis": (ORDERS, slips.MISDIAGNOSIS, 0.0),
            "inadequate_plan": (ORDERS, slips.TOO_SMALL, parameters.inadequate_share),
            "wrong_object": (ORDERS, slips.WRONG_OBJECT, 0.0),
            "missed_order": (ORDERS, slips.MISSED_ORDER, 0.0),
            "over_shedding": (ORDERS, *more),
        }
        self._forget()

    def _forget(self) -> None:
        self._menu, self._decisions = new_menu(*self._fixed), 0
        self._minds: list[Mind] = []
        self._numbers: dict[Mind, int] = {}

    def begin(self, memory: object, interrupted: object) -> tuple[list[Menu], tuple[int, int]]:
        """The menu, and the numbers of the mind now and after a trip. Older ones are void."""
        if self._decisions > _DECISIONS_KEPT:
            self._forget()
        return self._menu, (self._mind(memory, interrupted), self._mind(None, interrupted))

    def _mind(self, memory: object, interrupted: object) -> int:
        mind = self._operator._mind(memory, interrupted)
        if (number := self._numbers.setdefault(mind, len(self._minds))) == len(self._minds):
            self._minds.append(mind)
        return number

    def offer(self, seen: Seen) -> None:
        """Raises `SolverError` where the ordinary tree has to go on."""
        number, time_s, window_s, failures, alarms, overloads, loading, outage, weight, orders = (
            seen
        )
        operator, mind = self._operator, self._minds[int(number)]
        strain = Strain(time_s, window_s, int(failures), math.ceil(alarms))
        team = Team(operator, operator.crew, operator.parameters, strain)
        view = View(
            (0,) * int(overloads), (), True, False, self._drilled.get(outage), loading=loading
        )
        window = Window(window_s, window_s, int(failures), weight)
        found = Options(team, window, mind, view, self._buses, int(orders))
        options, recalls = found.listed(), found.recalls
        if recalls and mind.task:
            raise SolverError
        rows = np.array([self._row(it, window_s) for it in options], float)
        counts = any(it.doing in _BY_THE_ORDER for it in options)
        offer(self._menu, seen, (rows, float(found.margin), recalls, counts))
        self._decisions += 1

    def _row(self, option: Option, window_s: float) -> tuple[float, ...]:
        odds = option.probability, CAUSES.index(option.cause)
        what, kind, size = self._doings[option.doing]
        if what == PLAN:
            return *odds, what, 0, 0, 0, 0, 0
        overtaken = self._mind(None, option.memory)
        if option.after_s is None:
            return *odds, TRIP, window_s, 0, 0, overtaken, overtaken
        return *odds, what, option.after_s, kind, size, self._mind(option.memory, None), overtaken


def _number(outage: str) -> float:
    """0 for a link, which no such grid has."""
    noun, _, number = outage.partition(" ")
    return ANY_OUTAGE if noun == "all" else {"branch": 1, "unit": -1}.get(noun, 0) * float(number)
