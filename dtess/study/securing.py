"""The n-1 dispatches of a study and its variants, each computed once and sent along to workers."""

from typing import TYPE_CHECKING

from xxhash import xxh3_128

from dtess.grid.model import Grid
from dtess.simulator.engine import Simulator
from dtess.simulator.settings import Conditions
from dtess.simulator.state import State

if TYPE_CHECKING:
    from dtess.screening.security.dispatch import SecureDispatch


class Securing:
    def __init__(self) -> None:
        self._known: dict[bytes, SecureDispatch] = {}

    def __call__(
        self, simulator: Simulator, conditions: Conditions, origin: State, start: State
    ) -> tuple[State, list[str]]:
        from dtess.screening.security.remarks import remarks

        if start.ac:
            return self._from_dc(simulator, conditions, start)
        rules = simulator.rules
        key = _digest(simulator.grid, conditions, rules.islands, rules.balancing)
        if key not in self._known:
            from dtess.screening.security.dispatch import secure_dispatch

            self._known[key] = secure_dispatch(simulator, start, origin, conditions)
        found = self._known[key]
        state = simulator.settle(start.but(output_mw=found.output_mw), ordered=True)
        return state, remarks(found, conditions.secure_rating)

    def _from_dc(
        self, simulator: Simulator, conditions: Conditions, start: State
    ) -> tuple[State, list[str]]:
        plain = Simulator(simulator.grid, simulator.rules, sparse=simulator.sparse)
        lossless = plain.settle(start.but(ac=None))
        secured, said = self(plain, conditions, lossless, lossless)
        state = simulator.settle(start.but(output_mw=secured.output_mw), ordered=True)
        if state.above_rating.any() and (plan := simulator.securing_plan(state)):
            state = simulator.execute(state, plan.orders)
        remark = "The n-1 dispatch is found with DC flows, so outages can still overload in AC."
        return state, [*said, remark]


def _digest(grid: Grid, *settings: object) -> bytes:
    digest = xxh3_128(repr((grid.base_mva, settings)).encode("utf-8"))
    for table in (grid.buses, grid.branches, grid.units, grid.links):
        for values in table.columns().values():
            is_text = values.dtype == object
            digest.update(repr(values.tolist()).encode("utf-8") if is_text else values.tobytes())
    return digest.digest()
