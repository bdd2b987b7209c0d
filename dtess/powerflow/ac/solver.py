"""Finding an AC flow's solution, or good grounds to say that there is none."""

from functools import lru_cache

import numpy as np

from dtess.grid.model import Flags, Grid
from dtess.powerflow.ac.newton import Equations, Point, mismatch, settle
from dtess.powerflow.ac.nodes import Nodes
from dtess.powerflow.ac.nose import has_sunk, is_beyond, is_contrary
from dtess.powerflow.ac.problem import AcFlow, Complex, Problem, Start, is_tie
from dtess.powerflow.ac.starting import linear_start

_SHORTEST_STRIDE, _MOST_STRIDES = 1 / 200, 60
_TRIAL_RETAKES = 3


class NewtonSolver:
    """An answer depends on the problem and its start alone, never on what was asked before."""

    def __init__(self, grid: Grid, retakes: int) -> None:
        self.grid, self.retakes, self._tie = grid, retakes, is_tie(grid)
        self._nodes = lru_cache(maxsize=8)(lambda ties: Nodes(grid, np.frombuffer(ties, bool)))

    def nodes(self, closed: Flags) -> Nodes:
        return self._nodes((closed & self._tie).tobytes())

    def solve(self, problem: Problem, start: Start, thorough: bool = True) -> AcFlow | None:
        nodes = self.nodes(problem.closed)
        equations = nodes.equations(problem)
        known = bool(start.voltage[problem.live].all())
        point = nodes.point(equations, start)
        found = self._found(nodes, equations, point, known, thorough)
        if found is None and thorough and np.count_nonzero(equations.reference >= 0) > 1:
            found = self._one_by_one(nodes, equations, point, known)
        return None if found is None else nodes.flow(problem, equations, found)

    def _found(
        self, nodes: Nodes, it: Equations, start: Point, known: bool, thorough: bool
    ) -> Point | None:
        """A way from a known start that ends at a nose is not sought again from a linear one."""
        found, nose = self._from(nodes, it, start, thorough) if known else (None, False)
        if found is None:
            start = start._replace(voltage=linear_start(nodes.wiring, it))
            found, _ = self._from(nodes, it, start, thorough and not nose)
        return found

    def _one_by_one(self, nodes: Nodes, it: Equations, start: Point, known: bool) -> Point | None:
        """Islands can each need another way to their solution."""
        whole = Point._make(part.copy() for part in start)
        for island in np.flatnonzero(it.reference >= 0):
            here, its = it.island == island, np.arange(len(it.reference)) == island
            alone = it._replace(
                live=it.live & here,
                set_pu=it.set_pu * here,
                reference=np.where(its, it.reference, -1),
            )
            if (found := self._found(nodes, alone, start, known, True)) is None:
                return None
            for part, solved, rows in zip(whole, found, (here, here, its, here), strict=True):
                part[rows] = solved[rows]
        return whole

    def _from(
        self, nodes: Nodes, it: Equations, start: Point, thorough: bool
    ) -> tuple[Point | None, bool]:
        """The solution, or whether the way to it has led to a nose."""
        found = self._settled(nodes, it, start, start.voltage)
        if self.retakes and start.limit.any() and (not found or has_sunk(it, found, start.voltage)):
            # Units that stood at their limits before may well hold their voltages now.
            freed = start._replace(limit=np.zeros_like(start.limit))
            both = filter(None, (found, self._settled(nodes, it, freed, start.voltage)))
            found = max(
                both, key=lambda at: np.abs(at.voltage[it.live]).min().round(4), default=None
            )
        if found or not thorough:
            return found, False
        found, left = self._approached(nodes, it, start)
        return (None, left < 1) if left else (found, False)

    def _settled(self, nodes: Nodes, it: Equations, start: Point, usual: Complex) -> Point | None:
        """Where no bus may take hold again, all must hold at first."""
        limit = start.limit * bool(self.retakes)
        point = Point(start.voltage.copy(), limit, start.short.copy(), start.power.copy())
        if not _stands(nodes, it, point, usual, self.retakes):
            return None
        if not is_contrary(it, point, self.retakes):
            return point
        # Without retakes that is what was asked for, unless it hides a lack of reactive power.
        held = Point._make(part.copy() for part in point)
        sound = not self.retakes and _stands(nodes, it, held, usual, _TRIAL_RETAKES)
        return point if sound and not is_contrary(it, held, _TRIAL_RETAKES) else None

    def _approached(self, nodes: Nodes, it: Equations, start: Point) -> tuple[Point, float]:
        """Add the injections that make the start a solution, and fade them out.

        For an outage that is the branch's own flow. Strides shrink to nothing at a nose. Gives the
        last point that was reached, and how much of the way is left.
        """
        size_pu, holding = np.abs(start.voltage), it.set_pu > 0
        point = Point(start.voltage, start.limit, start.short, start.power.copy())
        mismatch(nodes.wiring, it, point, np.empty((nodes.size, 2)))
        lacking = point.power - it.injection
        lacking -= 1j * np.where(holding, np.clip(lacking.imag, it.low, it.high), 0.0)
        apart_pu = (size_pu - it.set_pu) * (holding & (start.limit == 0))
        left, stride = 1.0, 0.25
        for _ in range(_MOST_STRIDES):
            then = max(left - stride, 0.0)
            nearer = it._replace(
                injection=it.injection + then * lacking, set_pu=it.set_pu + then * apart_pu
            )
            if (found := self._settled(nodes, nearer, point, start.voltage)) is None:
                if (stride := min(stride, left) / 3) < _SHORTEST_STRIDE:
                    break
            else:
                point, left, stride = found, then, stride * 1.5
                if not left:
                    break
        return point, left


def _stands(nodes: Nodes, it: Equations, point: Point, usual: Complex, retakes: int) -> bool:
    """Solves in place."""
    solved = settle(nodes.pattern, nodes.wiring, it, point, retakes) and _is_held(it, point)
    return solved and not is_beyond(nodes.pattern, nodes.wiring, it, point, usual)


def _is_held(it: Equations, point: Point) -> bool:
    """Whether something holds the voltage of each island. Else it would drift away."""
    if not point.limit.any():
        return True
    holding = (it.set_pu > 0) & (point.limit == 0)
    return bool(np.bincount(it.island, holding, len(it.reference))[it.reference >= 0].all())
