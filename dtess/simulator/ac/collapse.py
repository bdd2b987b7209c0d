"""What becomes of an island whose AC flow has no solution."""

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.ac.problem import UnsettledError
from dtess.powerflow.ac.slopes import Change
from dtess.powerflow.ac.starting import idle_pu
from dtess.simulator.ac.orders import band_pu
from dtess.simulator.ac.physics import Physics
from dtess.simulator.ac.posing import Posing
from dtess.simulator.ac.relays import has_load, stepped
from dtess.simulator.ac.sharing import Sharing
from dtess.simulator.settling import balance, darkened, with_links
from dtess.simulator.state import TOLERANCE_MW, State, with_value

_SCALES = (0.97, 0.9, 0.8, 0.65, 0.5, 0.3, 0.15, 0.0)
_NEAR_THE_NOSE, _AT_THE_NOSE = 0.03, 0.002
_STEEP_PU = 1.5
NEARLY_SOLVED = _SCALES[1]
"""Below this share, a step later a quick search for the whole load's solution is enough."""
_SAGGING_MOST = 8
_HELPFUL = 0.2
"""Of the most that a MW less does at any load or unit."""


class Collapse:
    def __init__(self, physics: Physics) -> None:
        self._physics, sharing = physics, physics.sharing
        self._sharing, self.grid, self.rules = sharing, sharing.grid, sharing.posing.rules
        voltage = self.rules.voltage.model_copy(update={"reactive_limits": False})
        unlimited = Posing(self.grid, self.rules.model_copy(update={"voltage": voltage}))
        self._unlimited = Sharing(unlimited, sharing.solver)
        self._absorbing = Sharing(sharing.posing.absorbing_all(), sharing.solver)

    def eased(self, state: State, scale: float) -> tuple[State, float]:
        """One step nearer to a solution, and the share of its load that had one before the step.

        `scale` is that from the step before. Raises `UnsettledError` if the solver may be at fault.
        """
        reached = []
        for here in self.failing(state) or [self._weakest(state)]:
            loaded = has_load(state)[here].any()
            most = self.most_load(state, here, scale) if loaded else None
            state = self._shed(state, here, most[1]) if most else self._without_a_nose(state, here)
            reached.append(most[0] if most else 1.0)
        return state, min(reached)

    def _weakest(self, state: State) -> Flags:
        """Of islands that each have a solution only with the others' DC links at rest, say."""
        islands = [state.island == it for it in np.unique(state.island[~state.dead])]
        solved = [self._alone(self._sharing, state, here, 1.0, True) for here in islands]
        lowest_pu = [it.voltages.voltage_pu[~it.dead].min() if it else 0.0 for it in solved]
        return np.asarray(islands[int(np.argmin(lowest_pu))])

    def failing(self, state: State) -> list[Flags]:
        """The buses of each island that has no solution."""
        islands = [state.island == it for it in np.unique(state.island[~state.dead])]
        if len(islands) == 1:
            return islands
        return [here for here in islands if not self._alone(self._sharing, state, here, 1.0, True)]

    def most_load(
        self, state: State, here: Flags, guess: float = 1.0
    ) -> tuple[float, State] | None:
        """The largest share of an island's load that has a solution, and that solution."""
        above, first = 1.0, guess + _NEAR_THE_NOSE
        for scale in (
            [first, guess, *(it for it in _SCALES if it < guess)] if first < _SCALES[0] else _SCALES
        ):
            if found := self._alone(self._sharing, state, here, scale, thorough=False):
                return self._narrowed(state, here, (scale, found), above)
            above = scale
        return None

    def _narrowed(
        self, state: State, here: Flags, most: tuple[float, State], above: float
    ) -> tuple[float, State]:
        """Until the nose shows. Further from it, a bus that always sags may outweigh the cause."""
        while (gap := above - most[0]) > _AT_THE_NOSE:
            if gap <= _NEAR_THE_NOSE + 1e-9 and self._sag_pu(state, most[1]).max() >= _STEEP_PU:
                break
            middle = above - gap / 2
            if nearer := self._alone(self._sharing, state, here, middle, thorough=False):
                most = middle, nearer
            else:
                above = middle
        return most

    def _sag_pu(self, state: State, near_nose: State) -> Floats:
        """How fast each voltage falls, for the whole of the island's load more."""
        growth = self._sharing.posing.net(state) * ~near_nose.dead
        change = Change(growth, np.zeros(len(growth)), 0 * state.voltages.tap)
        more = self._physics.slopes(near_nose).forecast(change)
        return np.maximum(near_nose.voltages.voltage_pu - more.voltage_pu, 0.0)

    def _without_a_nose(self, state: State, here: Flags) -> State:
        """Where no scaled load has a solution, one without reactive limits shows the trouble."""
        idle = state.but(link_mw=0 * state.link_mw) if self._has_units(state, here) else state
        if (found := self._alone(self._unlimited, idle, here, 0.0, thorough=True)) is None:
            if (above_pu := (self._idle_pu(state) - state.voltages.trip_pu) * here).max() > 0:
                return self._opened_at(state, int(above_pu.argmax()))
            raise UnsettledError(
                "the AC flow finds no solution even without load and reactive limits, so it "
                "cannot tell whether the grid collapses"
            )
        guides = (self._alone(self._unlimited, state, here, it, True) for it in (1.0, *_SCALES))
        guide = next(filter(None, guides), found)
        absorbed = self._alone(self._absorbing, state, here, 1.0, thorough=True)
        guide, too_much = absorbed or guide, bool(absorbed) or self._has_too_much(guide)
        if too_much and (state.closed & here[self.grid.from_at]).any():
            # The voltage runs away upward, until the branches at the highest bus trip.
            return self._opened_at(state, int(guide.voltages.voltage_pu.argmax()))
        if has_load(state)[here].any() and not too_much:
            return self._shed(state, here, guide)
        return darkened(self.grid, state, state.dead | here, "voltage_collapse")

    def _shed(self, state: State, here: Flags, near_nose: State) -> State:
        """A step at the lowest of the buses where that helps.

        Where none does, too much is being sent out of some area, and shedding there would only
        add to it. Then the unit that weighs most on the voltage falls out of step.
        """
        grid, rules, loaded = self.grid, self.rules.voltage, here & has_load(state)
        by_load, by_unit = self._gains(state, near_nose)
        by_load, by_unit = by_load * loaded, by_unit * (state.output_mw > TOLERANCE_MW)
        by_unit *= here[grid.unit_at]
        best = max(by_load.max(), by_unit.max())
        if best > 0 and not (loaded := by_load >= _HELPFUL * best).any():
            worst = np.where(by_unit >= 0.9 * best, state.output_mw, 0.0).argmax()
            return state.but(unit_on=with_value(state.unit_on, worst, False))
        # A bus that stands low in the base case is not the trouble for that reason alone.
        standing_pu = band_pu(grid, self.rules)[0] - state.voltages.low_pu
        pu = near_nose.voltages.voltage_pu + standing_pu
        lowest = loaded & (pu <= pu[loaded].min() + rules.collapse_pu)
        return stepped(rules, state, lowest, lowest, "voltage_collapse")

    def _gains(self, state: State, near_nose: State) -> tuple[Floats, Floats]:
        """What a MW less at each load and each unit does for the voltages that sag fastest.

        For a purely reactive load it is a Mvar.
        """
        posing, slopes = self._sharing.posing, self._physics.slopes(near_nose)
        sag = self._sag_pu(state, near_nose)
        buses = np.argsort(-sag, kind="stable")[:_SAGGING_MOST]
        by_bus = sag[buses] ** 2 @ slopes.of_voltages(buses).injection
        by_load = by_bus.real + by_bus.imag * posing.mvar_per_mw
        return np.where(state.load_mw > TOLERANCE_MW, by_load, by_bus.imag), -by_bus.real[
            self.grid.unit_at
        ]

    def _has_units(self, state: State, here: Flags) -> bool:
        return bool((self._sharing.posing.orderable(state) & here[self.grid.unit_at]).any())

    def _has_too_much(self, unlimited: State) -> bool:
        """Whether the idle network makes more reactive power than its units can take."""
        _, low_mvar, _ = self._sharing.posing.holding(unlimited)
        return bool(unlimited.voltages.solution.held_mvar.sum() < low_mvar.sum())

    def _idle_pu(self, state: State) -> Floats:
        """It shows a network near resonance, whose voltages are out of Newton's reach."""
        nodes = self._physics.newton.nodes(state.closed)
        problem = self._sharing.posing.problem(state, np.ones(len(state.dead), complex))
        return idle_pu(nodes.wiring, nodes.equations(problem))[nodes.at]

    def _opened_at(self, state: State, bus: int) -> State:
        opened = state.closed & ((self.grid.from_at == bus) | (self.grid.to_at == bus))
        free_s = np.where(opened, state.time_s + self.rules.reclose_after, state.closable_at_s)
        return state.but(closed=state.closed & ~opened, closable_at_s=free_s)

    def _alone(
        self, sharing: Sharing, state: State, here: Flags, scale: float, thorough: bool
    ) -> State | None:
        """The solution of one island with its load scaled. DC links carry on as they can."""
        grid, rules, ac = self.grid, self.rules, state.voltages
        scaled = state.with_ac(idle_mvar=ac.idle_mvar * scale, network_mw=ac.network_mw * scale**2)
        share = np.where(here, scale, 1.0)
        scaled = scaled.but(
            load_mw=state.load_mw * share, output_mw=state.output_mw * share[grid.unit_at]
        )
        scaled = with_links(grid, rules, scaled)
        alone = darkened(grid, scaled, ~here, "dead_islands")
        return sharing.solved(alone, lambda it: balance(grid, rules, it), thorough)
