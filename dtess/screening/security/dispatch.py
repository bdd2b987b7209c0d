"""Which outages to secure: first all that go together, then each of the rest that still fits."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats
from dtess.screening.outcomes import Outcomes
from dtess.screening.security.limits import Limits
from dtess.screening.security.single_outages import SingleOutages
from dtess.simulator.engine import Simulator
from dtess.simulator.settings import Conditions
from dtess.simulator.state import State

CHEAP = 20.0
"""So many MW are moved to take 1 MW off an overload that cannot be avoided."""
_DEAR = 1e3
_AT_ANY_PRICE = 1e5

Trip = tuple[str, tuple[int, ...]]
"""'branch', 'unit' or 'link', and the numbers."""


@dataclass(frozen=True)
class Unsecured:
    trip: Trip
    branch: int
    """The one that the outage leaves highest against its limit."""
    flow_mw: float
    limit_mw: float


@dataclass(frozen=True)
class SecureDispatch:
    output_mw: Floats
    outages: int
    unsecured: tuple[Unsecured, ...]
    """The highest against its limit first."""
    unsolved: tuple[Trip, ...]
    """The outages after which the flow has no solution."""


def secure_dispatch(
    simulator: Simulator, start: State, origin: State, conditions: Conditions
) -> SecureDispatch:
    """`start` is within its continuous ratings and keeps its load. Moves count from `origin`."""
    outages = SingleOutages(simulator, start, conditions.secure_against == "branches")
    limit_mw = getattr(start, f"{conditions.secure_rating}_mw")
    limits, output_mw = Limits(outages, start, origin, limit_mw), start.output_mw
    if limits.can_move and np.isfinite(limit_mw).any():
        with _one_thread() if outages.tuned else nullcontext():
            _optimize(limits, list(range(len(outages.trips))))
        output_mw = limits.output_mw()
    state = limits.state()
    found, rating_mw = outages.screen(state, limit_mw), state.continuous_mw.tolist()
    unsecured = [
        Unsecured(outages.trips[k], row + 1, loading * rating_mw[row], float(limit_mw[row]))
        for k in np.flatnonzero(found["overloaded"]).tolist()
        for loading, row in [found[["loading", "worst"]][k].tolist()]
    ]
    unsecured.sort(key=lambda it: -round(it.flow_mw / it.limit_mw, 7))
    unsolved = [outages.trips[k] for k in np.flatnonzero(np.isnan(found["loading"])).tolist()]
    return SecureDispatch(output_mw, len(found), tuple(unsecured), tuple(unsolved))


def _optimize(limits: Limits, everything: list[int]) -> None:
    limits.price(everything, _DEAR)
    left = _overloading(limits.solve())
    if not left:
        return
    limits.price(everything, _AT_ANY_PRICE)
    limits.price(sorted(left), CHEAP)
    for outage in sorted(left, key=lambda k: (round(limits.known_excess_mw(k), 6), k)):
        limits.price([outage], _AT_ANY_PRICE)
        found = limits.solve(excused=left - {outage})
        if found is not None and _overloading(found) <= left - {outage}:
            left.remove(outage)
        else:
            limits.price([outage], CHEAP)
    limits.solve()


def _one_thread() -> AbstractContextManager[object]:
    """Threads in the linear algebra could alter last digits, and with them the solver's path."""
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


def _overloading(found: Outcomes | None) -> set[int]:
    assert found is not None
    return set(np.flatnonzero(found["overloaded"]).tolist())
