"""Finding the limits that a dispatch breaks, by screening, until the program's optimum breaks none.

The flows after an outage are linear in the dispatch, unless governors answer it. Those limits are
curved, and their cuts are renewed until they agree with the settled flows.
"""

from collections import Counter, defaultdict

import numpy as np

from dtess.grid.model import Floats
from dtess.powerflow.dc import SolverError
from dtess.screening.choice import is_steady
from dtess.screening.outcomes import Outcomes
from dtess.screening.security.program import Limit, Program
from dtess.screening.security.single_outages import SingleOutages
from dtess.screening.security.slopes import slopes
from dtess.simulator.state import TOLERANCE_MW, State

CLOSE_MW = TOLERANCE_MW / 2
_NO_OUTAGE = -1
_BRANCHES_PER_OUTAGE, _BRANCHES_WITHOUT_OUTAGE = 3, 30
_RENEWALS = 6
"""A limit that needs more keeps its cuts and gets a margin, lest the optimum swing for ever."""
_MARGIN_MW = 1e-3
_ROUGH_MW = 1e-2
"""How closely a curved limit is followed where it stays broken anyway."""
_MOST_ROUNDS = 300
_ENDLESS = 'the n-1 dispatch does not converge; try conditions.secure_against = "branches"'


class Limits:
    """Moves are counted from `origin_mw`. After the units comes each slack bus that is in use."""

    def __init__(
        self, outages: SingleOutages, start: State, origin: State, limit_mw: Floats
    ) -> None:
        grid = outages.simulator.grid
        self._outages, self._simulator, self._start = outages, outages.simulator, start
        self._limit_mw = limit_mw
        self._base_limit_mw = np.maximum(start.continuous_mw, np.abs(start.flow_mw))
        self._slacks = np.flatnonzero(start.slack_mw)
        slack_mw = start.slack_mw[self._slacks]
        self._origin_mw = np.append(origin.output_mw * start.unit_on, slack_mw)
        most_mw = np.append(start.capacity_mw(grid), np.maximum(slack_mw, 0.0))
        least_mw = np.append(grid.floor_mw * start.unit_on, np.minimum(slack_mw, 0.0))
        self._at = np.append(grid.unit_at, self._slacks)
        self.move_mw = np.append(start.output_mw, slack_mw) - self._origin_mw
        rooms_mw = most_mw - self._origin_mw, self._origin_mw - least_mw
        self.can_move = bool((most_mw > least_mw).any())
        self._program = Program(*rooms_mw, start.island[self._at], self.move_mw)
        self._known: dict[int, dict[tuple[int, int], Limit]] = defaultdict(dict)
        self._curved: set[int] = set()
        self._steady = is_steady(self._simulator, start)
        self._prices = np.zeros(len(outages.trips))

    def price(self, outages: list[int], price: float) -> None:
        """What a MW above a limit costs after these outages, in MW moved."""
        self._prices[outages] = price
        limits = [it for k in outages if k in self._known for it in self._known[k].values()]
        self._program.set_price(limits, price)

    def known_excess_mw(self, outage: int) -> float:
        """By the cuts that are known."""
        limits = self._known.get(outage, {}).values()
        return max((limit.excess_mw(self.move_mw) for limit in limits), default=0.0)

    def solve(self, excused: set[int] | None = None) -> Outcomes | None:
        """The outcomes at the optimum.

        With `excused`, None as soon as the cuts show that another outage would stay over.
        """
        renewals: Counter[Limit] = Counter()
        turns: Counter[int] = Counter()
        for _ in range(_MOST_ROUNDS):
            self.move_mw = self._program.solve()
            state, others = self.state(), () if excused is None else self._known.keys() - excused
            if broken := {k for k in others if self.known_excess_mw(k) > _ROUGH_MW}:
                if self._renew(broken, state, renewals):
                    continue
                return None
            found = self._outages.screen(state, self._limit_mw - CLOSE_MW)
            changed = self._cut(_NO_OUTAGE, state, state, renewals)
            changed |= self._renew(self._curved, state, renewals)
            if not (self._cut_the_worst(state, found, turns) or changed):
                return found
        raise SolverError(_ENDLESS)

    def output_mw(self) -> Floats:
        grid, start = self._simulator.grid, self._start
        output_mw = (self._origin_mw + self.move_mw)[: len(grid.units)]
        return output_mw.clip(grid.floor_mw * start.unit_on, start.capacity_mw(grid))

    def state(self) -> State:
        return self._simulator.settle(self._start.but(output_mw=self.output_mw()), ordered=True)

    def _after(self, state: State, outage: int) -> State:
        return self._simulator.apply(state, [self._outages.event(outage)])

    def _renew(self, outages: set[int], state: State, renewals: Counter[Limit]) -> bool:
        curved = sorted(outages & self._curved)
        return sum(self._cut(k, state, self._after(state, k), renewals) for k in curved) > 0

    def _cut_the_worst(self, state: State, found: Outcomes, turns: Counter[int]) -> bool:
        """Relieving a branch for its worst outage often does for all. If not, more are taken."""
        taken: Counter[int] = Counter()
        over = np.flatnonzero(found["overloaded"])
        for outage in over[np.argsort(-found["loading"][over].round(9), kind="stable")].tolist():
            branch = int(found["worst"][outage])
            if outage in self._curved or taken[branch] >= 2 ** turns[branch]:
                continue
            limits = self._known.get(outage, {}).values()
            known = sum(limit.excess_mw(self.move_mw) > CLOSE_MW for limit in limits)
            if known < found["overloaded"][outage]:
                taken[branch] += self._cut(outage, state, self._after(state, outage), Counter())
        turns.update(list(+taken))
        return bool(+taken)

    def _cut(self, outage: int, state: State, after: State, renewals: Counter[Limit]) -> bool:
        """Renew this outage's cuts and add new ones. Says whether there were any."""
        intact, known = outage == _NO_OUTAGE, self._known[outage]
        limit_mw = self._base_limit_mw if intact else self._limit_mw
        over = np.flatnonzero(np.abs(after.flow_mw) > limit_mw + CLOSE_MW)
        over = over[
            np.argsort(-(np.abs(after.flow_mw[over]) / limit_mw[over]).round(9), kind="stable")
        ]
        keys = [(row, 1 if after.flow_mw[row] > 0 else -1) for row in over.tolist()]
        keys = [key for key in keys if key not in known]
        keys = keys[: _BRANCHES_WITHOUT_OUTAGE if intact else _BRANCHES_PER_OUTAGE]
        if outage in self._curved:
            keys += [
                (row, sign)
                for (row, sign), limit in known.items()
                if self._is_off(limit, sign * after.flow_mw[row] - limit_mw[row], renewals[limit])
            ]
        if not keys:
            return False
        if not intact and not self._is_linear(outage, state, after):
            self._curved.add(outage)
        rows = slopes(self._simulator, state, after, np.array([row for row, _ in keys]))
        for (row, sign), slope in zip(keys, rows, strict=True):
            if (limit := known.get((row, sign))) is None:
                limit = self._program.limit(None if intact else self._prices[outage])
                known[row, sign] = limit
            renewals[limit] += 1
            alone = renewals[limit] <= _RENEWALS
            # The slack bus takes back whatever it is given.
            slope = sign * np.append(slope, np.zeros(len(self._slacks)))
            room_mw = limit_mw[row] - sign * after.flow_mw[row] + slope @ self.move_mw
            self._program.cut(limit, slope, room_mw - _MARGIN_MW * (not alone), alone)
        return True

    def _is_off(self, limit: Limit, excess_mw: float, renewals: int) -> bool:
        """Whether its cuts misjudge a limit where that matters."""
        thought_mw = limit.excess_mw(self.move_mw)
        close_mw = _ROUGH_MW if min(thought_mw, excess_mw) > _ROUGH_MW else CLOSE_MW
        if excess_mw > max(thought_mw, 0.0) + close_mw:
            return True
        return renewals < _RENEWALS and thought_mw > max(excess_mw + close_mw, -CLOSE_MW)

    def _is_linear(self, outage: int, state: State, after: State) -> bool:
        is_branch = self._outages.trips[outage][0] == "branch"
        return is_branch and self._steady and np.array_equal(state.island, after.island)
