"""What protection took back, under frequency or restoration, and what set it off."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from dtess.grid.model import numbers
from dtess.inputs.words import count, named
from dtess.results.story import megawatts
from dtess.simulator.orders import shed_by
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.frequency_alarms import relayed_mw, relays_in_words
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.steps import EVENTS
from dtess.training.supply_alarms import units_lost
from dtess.training.timeline import LogEntry, Point, Timeline
from dtess.training.voltages import lost_to_voltage_mw

_LOST_AGAIN, _MOST_SIGNS = "load was lost again", 4
_EQUIPMENT = ("closed", "unit_on")
_UPSETTING = ("restore_load", "stop_unit", "open_branch")
"""Orders that take the blame even while relays are acting already."""


@dataclass
class Setback:
    """All that follows from one cause is one."""

    entry: int
    """The position in the log of the orders that caused it, or else of its first sign."""
    time_s: float
    own: bool
    """Whether orders set it off. If not, the lack of orders let it happen."""
    signs: list[str] = field(default_factory=list)
    """All that happened, but for the stages of the under-frequency relays."""
    stages_mw: list[float] = field(default_factory=list)
    lost_mw: float = 0.0
    by_frequency: str = ""
    """What the frequency's protection did first, if it acted."""

    @property
    def text(self) -> str:
        told = [it for it in dict.fromkeys(self.signs) if it != _LOST_AGAIN][:_MOST_SIGNS]
        if stages := len(self.stages_mw):
            shed = f"{megawatts(sum(self.stages_mw))} in {count(stages, 'stage')}"
            told.insert(0, f"under-frequency relays shed {shed}")
        return "; ".join(told) or _LOST_AGAIN


def setbacks(timeline: Timeline) -> list[Setback]:
    """What an event sets off too fast for any order is none."""
    simulator, log = timeline.simulator, timeline.log
    found: list[Setback] = []
    ordered: int | None = None
    current: Setback | None = None
    helpless = True
    for last, point in pairwise(timeline.points):
        entry = None if point.entry is None else log[point.entry]
        if entry and entry.kind in EVENTS:
            ordered, current, helpless = None, None, True
            continue
        pending = last.alone or simulator.window_s(last.state) < math.inf
        text = _harm(timeline, last.state, point.state, entry)
        if entry and entry.orders and (text or not pending or _upsets(last, point, entry)):
            ordered, current, helpless = point.entry, None, False
        elif not pending:
            ordered, current, helpless = None, None, False
        elif not last.alone and point.state.time_s > last.state.time_s + SIMULTANEOUS_S:
            helpless = False
        if not text or helpless:
            continue
        if current is None:
            number = point.entry if ordered is None else ordered
            number = _first_at(log, point.state.time_s) if number is None else number
            current = Setback(number, log[number].time_s, ordered is not None)
            found.append(current)
        if (staged_mw := relayed_mw(last.state, point.state)) > TRIFLE_MW:
            current.stages_mw.append(staged_mw)
        else:
            current.signs.append(text)
        shed_mw = shed_by(entry.orders) if entry else 0.0
        current.lost_mw += max(point.state.losses.total - last.state.losses.total - shed_mw, 0.0)
        if entry and entry.kind == "trip" and last.state.swing and not current.by_frequency:
            due = simulator.wait(last.state, simulator.window_s(last.state))
            current.by_frequency = relays_in_words(simulator, due, point.state)
    return found


def _upsets(last: Point, point: Point, entry: LogEntry) -> bool:
    return point.alone and (not last.alone or any(it.kind in _UPSETTING for it in entry.orders))


def _first_at(log: list[LogEntry], time_s: float) -> int:
    later = (k for k, entry in enumerate(log) if entry.time_s >= time_s - SIMULTANEOUS_S)
    return next(later, len(log) - 1)


def _harm(timeline: Timeline, before: State, after: State, entry: LogEntry | None) -> str:
    """Taking an empty bus or line out again is none, nor is a relay with nothing to shed."""
    if entry and entry.kind == "trip":
        same = all((getattr(before, it) == getattr(after, it)).all() for it in _EQUIPMENT)
        idle = same and after.swing and before.load_mw.sum() <= after.load_mw.sum() + TRIFLE_MW
        short = before.swing and before.swing.withheld_mw.any()
        return "" if idle and not short else entry.text.removeprefix("Protection: ")
    orders, grid = entry.orders if entry else (), timeline.simulator.grid
    stopped, failed = units_lost(before, after, orders)
    dark = after.dead & ~before.dead & (before.load_mw > TOLERANCE_MW)
    switched = {it.target: it.kind for it in orders if it.switches}
    opened = [
        k for k, kind in switched.items() if kind == "close_branch" and not after.closed[k - 1]
    ]
    short_mw = after.losses.total - before.losses.total - shed_by(orders)
    harms = (
        (grid.buses.bus[dark].tolist(), "bus", "went dark"),
        (numbers(stopped), "unit", "tripped"),
        (numbers(failed), "unit", "failed to start"),
        (opened, "branch", "tripped on closing"),
    )
    told = [f"{named(noun, which, 6)} {what}" for which, noun, what in harms if which]
    told += ["the voltage collapsed"] * (lost_to_voltage_mw(before, after)[1] > TRIFLE_MW)
    return "; ".join(told) or _LOST_AGAIN * bool(short_mw > TRIFLE_MW)
