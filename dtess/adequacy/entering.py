"""What one more failure costs at the moment when it happens, beyond the state that it leads to."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from dtess.adequacy.components import Components
from dtess.adequacy.cut_off import loss_and_unknown_mw
from dtess.adequacy.steady import Out, Steady
from dtess.cascade.branching import Cascade
from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.protocol import Operator
from dtess.simulator.agenda import Agenda
from dtess.simulator.engine import Simulator
from dtess.simulator.state import TOLERANCE_MW
from dtess.study.definition import Study

Variant = tuple[Study, Operator]
Costs = tuple[tuple[float, float], ...]
"""For each variant, the MW that a dispatcher who never fails drops, and the avoidable MW.

Empty if all are 0.
"""

_COSTS_KEPT = 100_000


class Entering:
    """Variants that differ in their rates alone share their trees."""

    def __init__(
        self,
        simulator: Simulator,
        steady: Steady,
        components: Sequence[Components],
        variants: Sequence[Variant],
    ) -> None:
        self._simulator, self._steady = simulator, steady
        self._components, self._variants = components, variants
        self._protections = [
            next(k for k, (other, _) in enumerate(variants) if _protects_alike(study, other))
            for study, _ in variants
        ]
        self.costs = lru_cache(_COSTS_KEPT)(self._costs)

    def _costs(self, out: Out, scale: float, failing: int) -> tuple[Costs, float]:
        """With the most that cut-off sequences could add to one of the trees, in MW."""
        simulator, before = self._simulator, self._steady.at(out, scale)
        cascades: dict[object, Cascade] = {}
        losses_mw: dict[object, tuple[float, float]] = {}

        def loss_mw(k: int, operator: Operator, who: object) -> float:
            outage = self._components[k].outages[failing]
            trips = (outage.branches, outage.units, outage.buses, outage.links)
            if (key := (self._protections[k], trips)) not in cascades:
                script = Agenda.of([self._components[k].event([failing])])
                breakers = self._variants[k][0].breakers
                cascades[key] = Cascade(simulator, before, script, operator, breakers=breakers)
            if (key, who) not in losses_mw:
                losses_mw[key, who] = _expected_mw(replace(cascades[key], operator=operator))
            return losses_mw[key, who][0]

        found = []
        for k, (_, operator) in enumerate(self._variants):
            flawless = yardstick(operator, simulator.rules)
            least_mw = loss_mw(k, flawless, flawless)
            avoidable_mw = loss_mw(k, operator, id(operator)) - least_mw
            dropped_mw = least_mw - before.losses.total
            if dropped_mw > TOLERANCE_MW and self._components[k].unavailability[failing]:
                after = self._steady.at(tuple(sorted((*out, failing))), scale)
                dropped_mw = min(dropped_mw, least_mw - after.losses.total)
            found.append((_unless_dust(max(dropped_mw, 0.0)), _unless_dust(avoidable_mw)))
        unknown_mw = _unless_dust(max(mw for _, mw in losses_mw.values()))
        return tuple(found) if any(map(any, found)) else (), unknown_mw


def _expected_mw(cascade: Cascade) -> tuple[float, float]:
    """Most failures end at once, and need no tree."""
    start = cascade.start()
    if (ending := cascade.ending(start)) and not ending.cut_off:
        return cascade.losses(start, ending).total, 0.0
    return loss_and_unknown_mw(cascade)


def _protects_alike(one: Study, other: Study) -> bool:
    return one.file.protection == other.file.protection


def _unless_dust(mw: float) -> float:
    return mw if abs(mw) > TOLERANCE_MW else 0.0
