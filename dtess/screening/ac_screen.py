"""Screening under an AC flow."""

from collections.abc import Iterator, Sequence

import numpy as np

from dtess.grid.model import Floats
from dtess.screening.ac_outcomes import ac_one_by_one
from dtess.screening.outcomes import Outcomes
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State

_BLOCK = 50


def ac_screened(
    simulator: Simulator,
    state: State,
    events: Sequence[Event],
    limit_mva: Floats,
    by_rating: bool = False,
) -> Iterator[tuple[Outcomes, dict[int, str]]]:
    """Outcomes and errors, some at a time and in any order. A position counts among `events`."""
    for first in np.arange(0, len(events), _BLOCK).tolist():
        block = [(at, events[at]) for at in range(first, min(first + _BLOCK, len(events)))]
        yield ac_one_by_one(simulator, state, block, limit_mva, by_rating)
