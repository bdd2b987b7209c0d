"""Which losses to under-voltage relays and collapse were avoidable."""

from collections.abc import Iterator, Sequence

from dtess.simulator.engine import Simulator
from dtess.training.judging.best import TRIFLE_MW, Prospect
from dtess.training.judging.steps import EVENTS, Step, keyed_events
from dtess.training.voltages import lost_to_voltage_mw


def avoidable_runs(
    simulator: Simulator, start: Prospect, steps: Sequence[Step], best_steps: Sequence[Step]
) -> Iterator[tuple[Step, Step]]:
    """What set off each, and its first loss. A run of the relays' steps counts once.

    One that an event sets off is avoidable if that event costs the best play no load in this way.
    Any other is, unless the best course from the last event or trip leaves it to the relays too.
    """
    keys, best_keys = ({it.number: k for k, it in keyed_events(s)} for s in (steps, best_steps))
    excused = {best_keys.get(cause.number) for cause, _ in _runs(simulator, best_steps)}
    for cause, first in _runs(simulator, steps):
        if cause.entry.kind in EVENTS:
            avoidable = keys[cause.number] not in excused
        else:
            earlier = (s for s in reversed(steps) if s.number < cause.number and not s.entry.orders)
            avoidable = not next((step.prospect for step in earlier), start).relays
        if avoidable:
            yield cause, first


def _runs(simulator: Simulator, steps: Sequence[Step]) -> Iterator[tuple[Step, Step]]:
    cause, counting = None, False
    for step in steps:
        if not counting or (cause and step.entry.kind in EVENTS):
            cause = step
        if cause and sum(lost_to_voltage_mw(step.before, step.after)) > TRIFLE_MW:
            yield cause, step
            cause = None
        counting = simulator.acts_alone(step.after)
