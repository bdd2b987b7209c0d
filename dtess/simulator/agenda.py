"""What is left of a script. All agendas of one script share its timetable."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import merge
from itertools import takewhile

from dtess.grid.model import Grid
from dtess.simulator.copying import copy_with
from dtess.simulator.events import Event
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import State
from dtess.simulator.triggers import holds

Entries = tuple[tuple[float, int], ...]
"""Times, and positions in the script, in order."""


@dataclass(frozen=True)
class Agenda:
    events: tuple[Event, ...] = field(default=(), compare=False)
    timetable: Entries = field(default=(), compare=False)
    """Of all events that have a time."""
    timed_left: int = 0
    """How many at its end are still to come."""
    set_off: Entries = ()
    """The events whose condition has been met, and which are still to come."""
    conditions: tuple[str, ...] = ()
    """Those that have not been met yet."""
    _awaiting: dict[str, list[int]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, events: Sequence[Event]) -> "Agenda":
        timetable = sorted((event.at, k) for k, event in enumerate(events) if not event.when)
        awaiting: dict[str, list[int]] = {}
        for k, event in enumerate(events):
            if event.when:
                awaiting.setdefault(event.when, []).append(k)
        return cls(tuple(events), tuple(timetable), len(timetable), (), (*awaiting,), awaiting)

    def __len__(self) -> int:
        awaited = sum(len(self._awaiting[condition]) for condition in self.conditions)
        return self.timed_left + len(self.set_off) + awaited

    def __bool__(self) -> bool:
        return bool(self.timed_left or self.set_off or self.conditions)

    @property
    def next_s(self) -> float:
        timed_s = self.timetable[-self.timed_left][0] if self.timed_left else math.inf
        return min(timed_s, self.set_off[0][0]) if self.set_off else timed_s

    @property
    def awaited(self) -> list[int]:
        return sorted(k for condition in self.conditions for k in self._awaiting[condition])

    @property
    def pending(self) -> Entries:
        """All that is still to come. The time is infinite while a condition is not yet met."""
        return (*merge(self._timed(), self.set_off), *((math.inf, k) for k in self.awaited))

    def remaining(self) -> list[Event]:
        return [self.events[k] for _, k in self.pending]

    def played(self) -> tuple[list[Event], "Agenda"]:
        """The events that come next, all together, and the agenda without them."""
        if self.timed_left == 1 and not self.set_off:
            return [self.events[self.timetable[-1][1]]], copy_with(self, timed_left=0)
        until_s = self.next_s + SIMULTANEOUS_S
        timed, set_off = (
            [*takewhile(lambda entry: entry[0] <= until_s, entries)]
            for entries in (self._timed(), iter(self.set_off))
        )
        left = {"timed_left": self.timed_left - len(timed), "set_off": self.set_off[len(set_off) :]}
        return [self.events[k] for _, k in merge(timed, set_off)], copy_with(self, **left)

    def armed(self, grid: Grid, state: State) -> "Agenda":
        """With a time for each event whose condition now holds. An event is set off only once."""
        if not self.conditions:
            return self
        if not (met := {it for it in self.conditions if holds(it, grid, state)}):
            return self
        new = ((state.time_s + self.events[k].after, k) for it in met for k in self._awaiting[it])
        conditions = tuple(it for it in self.conditions if it not in met)
        return copy_with(self, set_off=tuple(sorted([*self.set_off, *new])), conditions=conditions)

    def changes_since(self, before: "Agenda") -> tuple[list[int], list[tuple[float, int]]]:
        """The positions of the events that have been played, and the events that were set off."""
        size = len(self.timetable)
        played = [k for _, k in self.timetable[size - before.timed_left : size - self.timed_left]]
        if self.set_off is before.set_off:
            return played, []
        played += [k for _, k in sorted({*before.set_off} - {*self.set_off})]
        return played, sorted({*self.set_off} - {*before.set_off})

    def _timed(self) -> Iterator[tuple[float, int]]:
        return map(self.timetable.__getitem__, range(-self.timed_left, 0))
