"""The probability of a fault tree's top event over time (Yang and Zhu 2022, section 1.2).

OR, hot spare and k-out-of-n gates go into decision diagrams, which count a repeated component
once. A cold spare or sequence gate is one event of such a diagram, which is right only if its
inputs share nothing with each other or with the rest of the tree.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from dtess.equipment.hierarchy import bottom_up
from dtess.equipment.lifetime_fit import Floats
from dtess.equipment.secondary_system.decision_diagram import Diagram, TooTangledError
from dtess.equipment.secondary_system.timed_gates import GRID_S, cold_spare, sequence
from dtess.inputs.durations import LONGEST_SPAN_S
from dtess.inputs.schema import raise_all
from dtess.inputs.words import listing, quoted

MOST_TIMED_COMPONENTS = 60
_MOST_NODES, _MOST_TIMED_NODES = 20_000, 1000
_TIMED = {"cold-spare": cold_spare, "sequence": sequence}

FailedBy = Callable[[Floats], Floats]


@dataclass(frozen=True)
class _Logic:
    """Some gate or component as a function of independent events."""

    events: Sequence[str]
    diagram: Diagram
    root: int


class FaultTree:
    """Raises ValueError for a tree that cannot be worked out exactly.

    `votes` says of each k-out-of-n gate how many of its inputs must fail.
    """

    def __init__(
        self,
        top: str,
        components: Mapping[str, FailedBy],
        kinds: Mapping[str, str],
        inputs: Mapping[str, Sequence[str]],
        votes: Mapping[str, int] | None = None,
    ) -> None:
        self._votes = votes or {}
        self._top, self._components, self._kinds, self._inputs = top, components, kinds, inputs
        self._within: dict[str, set[str]] = {}
        for name in bottom_up(inputs):
            self._within[name] = {name}.union(
                *(self._within[part] for part in inputs.get(name, ()))
            )
        self.used = self._within[top]
        self._order = [name for name in self._within if name in self.used]
        self._timed = [name for name in self._order if kinds.get(name) in _TIMED]
        raise_all([fault for gate in self._timed for fault in self._sharing(gate)])
        self._logic = self._compile_all()
        self._tables = self._tabulate({}, None)

    def _sharing(self, gate: str) -> list[str]:
        inside = self._within[gate] - {gate}
        shared = {
            name
            for other in self.used - self._within[gate]
            for name in inside.intersection(self._inputs.get(other, ()))
        }
        seen: set[str] = set()
        for name in self._inputs[gate]:
            shared |= seen & self._within[name]
            seen |= self._within[name]
        if not shared:
            return []
        return [
            f"the {self._kinds[gate]} gate {quoted(gate)} cannot be worked out exactly, because "
            f"{listing(map(quoted, sorted(shared)))} is used both under one of its inputs and "
            "elsewhere; move what is shared above the gate, or use a hot-spare gate"
        ]

    def _compile_all(self) -> dict[str, _Logic]:
        timed = {name for gate in self._timed for name in self._within[gate]}
        if (size := len(timed & self._components.keys())) > MOST_TIMED_COMPONENTS:
            raise ValueError(
                f"{size} components are under cold-spare and sequence gates; "
                f"the limit is {MOST_TIMED_COMPONENTS}"
            )
        limits = {name: _MOST_TIMED_NODES for gate in self._timed for name in self._inputs[gate]}
        try:
            return {
                name: self._compile(name, limit)
                for name, limit in {**limits, self._top: _MOST_NODES}.items()
            }
        except TooTangledError:
            raise ValueError(
                "the tree repeats too many components across its gates, or has too large a vote, "
                "to be worked out exactly; split it, or merge components that always appear "
                "together"
            ) from None

    def _compile(self, top: str, most_nodes: int) -> _Logic:
        diagram, events, nodes, waiting = Diagram(), list[str](), dict[str, int](), [top]
        # Depth first, so that events of one gate are neighbors, which keeps the diagram small.
        while waiting:
            name = waiting[-1]
            if name in nodes:
                waiting.pop()
            elif name in self._components or self._kinds[name] in _TIMED:
                nodes[name] = diagram.event(len(events))
                events.append(name)
            elif missing := [part for part in self._inputs[name] if part not in nodes]:
                waiting += sorted(missing, key=lambda part: -len(self._within[part]))
            else:
                parts = sorted((nodes[part] for part in self._inputs[name]), reverse=True)
                if name in self._votes:
                    nodes[name] = diagram.at_least(self._votes[name], parts)
                else:
                    nodes[name] = reduce(partial(diagram.join, self._kinds[name] != "or"), parts)
        if len(diagram.below(nodes[top])) > most_nodes:
            raise TooTangledError
        return _Logic(events, diagram, nodes[top])

    def _tabulate(self, known: Mapping[str, Floats], flawless: str | None) -> dict[str, Floats]:
        """The timed gates over the grid; with `flawless`, as if that component never failed."""
        tables = dict(known)
        for gate in self._timed:
            if flawless is None or flawless in self._within[gate]:
                parts = (self._of(name, GRID_S, tables, flawless) for name in self._inputs[gate])
                tables[gate] = reduce(_TIMED[self._kinds[gate]], parts)
        return tables

    def _of(
        self, name: str, times_s: Floats, tables: Mapping[str, Floats], flawless: str | None
    ) -> Floats:
        logic = self._logic[name]
        events = [
            self._event(event, times_s, tables) * (event != flawless) for event in logic.events
        ]
        return logic.diagram.probability(logic.root, events)

    def _event(self, name: str, times_s: Floats, tables: Mapping[str, Floats]) -> Floats:
        if name in self._components:
            return self._components[name](times_s)
        return np.interp(times_s, GRID_S, tables[name])

    def failed_by(self, times_s: Sequence[float] | Floats) -> Floats:
        return np.clip(self._of(self._top, np.array(times_s), self._tables, None), 0, 1)

    def time_to_s(self, probability: float) -> float | None:
        """When the top event becomes this likely; None if not within a million years."""
        from scipy.optimize import brentq

        def excess(log_s: float) -> float:
            return float(self.failed_by([math.exp(log_s)])[0]) - probability

        first, last = math.log(1e-6), math.log(LONGEST_SPAN_S)
        if excess(first) >= 0:
            return 0.0
        return math.exp(brentq(excess, first, last)) if excess(last) > 0 else None

    def if_flawless(self, time_s: float) -> dict[str, float]:
        """For each component, the probability of the top event if that one never failed."""
        logic, at = self._logic[self._top], np.array([time_s])
        names = [name for name in self._components if name in self.used]
        events = []
        for event in logic.events:
            chances = np.repeat(self._event(event, at, self._tables), len(names))
            for k in (k for k, name in enumerate(names) if name in self._within[event]):
                if event in self._components:
                    chances[k] = 0
                else:
                    chances[k] = self._event(event, at, self._tabulate(self._tables, names[k]))[0]
            events.append(chances)
        return dict(zip(names, logic.diagram.probability(logic.root, events).tolist(), strict=True))
