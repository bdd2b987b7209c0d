"""Under AC: load that was shed beyond the need of its moment, and that a later event needed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.steps import Step, keyed_events


@dataclass(frozen=True)
class Margin:
    shedding: Step
    event: Step
    mw: float

    @property
    def early_mwh(self) -> float:
        """What it cost to shed this before the event, which the best play cannot foresee."""
        return self.mw * (self.event.entry.time_s - self.shedding.entry.time_s) / 3600


def used_margins(
    steps: Sequence[Step], best_steps: Sequence[Step], excess_mw: Callable[[Step], float]
) -> Iterator[Margin]:
    """What an event costs less than in the best play goes to the latest shedding first.

    After a trip an event may be cheap because the load is gone, so nothing from before counts.
    """
    at_best_mw = {key: step.cost_mw for key, step in keyed_events(best_steps)}
    keys = {step.number: key for key, step in keyed_events(steps)}
    spare: list[tuple[Step, float]] = []
    for step in steps:
        if step.entry.kind == "trip" or not step.after.ac:
            spare = []
        elif step.number not in keys:
            spare.append((step, excess_mw(step)))
        else:
            saved_mw = at_best_mw.get(keys[step.number], 0.0) - max(step.cost_mw, 0.0)
            saved_mw = min(saved_mw, step.before.losses.ordered_shedding)
            while spare and saved_mw > TRIFLE_MW:
                shedding, mw = spare.pop()
                if (used_mw := min(mw, saved_mw)) > 0:
                    yield Margin(shedding, step, used_mw)
                if mw > used_mw:
                    spare.append((shedding, mw - used_mw))
                saved_mw -= used_mw
