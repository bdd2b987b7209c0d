"""A linear program on HiGHS that takes rows and objectives one after another, staying warm.

Its rows are few and dense, and of thousands of variables only dozens leave 0. So HiGHS sees a
variable only once the dual values show that it could help (sifting). The optimum is the same.
"""

import weakref
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.dc import SolverError

_TOLERANCE = 1e-9
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": _TOLERANCE,
    "dual_feasibility_tolerance": _TOLERANCE,
    "small_matrix_value": 1e-12,
}
_REMEDIES: tuple[Mapping[str, object], ...] = (
    {},
    {"simplex_scale_strategy": 0},
    {"simplex_strategy": 4},
)
"""If rounding stops HiGHS, it starts afresh: as it is, then unscaled, then as primal simplex."""
_QUICK_OR_USUAL = {
    "simplex_scale_strategy": (0, 2),
    "simplex_dual_edge_weight_strategy": (1, -1),
    "dual_simplex_cost_perturbation_multiplier": (0.0, 1.0),
    "simplex_iteration_limit": (20_000, 2**31 - 1),
}
_QUICK, _USUAL = ({key: it[k] for key, it in _QUICK_OR_USUAL.items()} for k in (0, 1))
_ADMITTED_AT_ONCE = 40
_idle: list[Any] = []


class LinearProgram:
    """Variables from 0 to an upper bound, and rows with a lower and an upper bound."""

    def __init__(self, upper: Floats) -> None:
        self._highs = lent_highs(self)
        self._upper = upper
        self._matrix, self._row_bounds = np.zeros((0, len(upper))), np.zeros((2, 0))
        self._admitted = np.zeros(0, np.int64)
        self._waiting = np.ones(len(upper), bool)
        self._reduced_cost = np.zeros(len(upper))
        self._row_dual = self._point = np.zeros(0)

    def admit(self, variables: Ints) -> None:
        """Show these variables to HiGHS now. A good guess saves rounds, and that is all it does."""
        variables = variables[self._waiting[variables]]
        zeros, columns = np.zeros(len(variables)), entries(self._matrix[:, variables].T)
        self._highs.addCols(len(variables), zeros, zeros, self._upper[variables], *columns)
        self._admitted = np.append(self._admitted, variables)
        self._waiting[variables] = False

    def add_rows(self, lower: Floats, matrix: Floats, upper: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, *entries(matrix[:, self._admitted]))
        self._matrix = np.concatenate([self._matrix, matrix])
        self._row_bounds = np.concatenate([self._row_bounds, [lower, upper]], axis=1)

    def minimize(self, cost: Floats) -> Floats | None:
        """An optimal point, or None if no point is feasible."""
        while True:
            if self._solved(cost[self._admitted]):
                solution = self._highs.getSolution()
                self._row_dual = np.array(solution.row_dual)
                self._reduced_cost = cost - self._row_dual @ self._matrix
                if not self._admit_best(-self._reduced_cost):
                    self._point = np.zeros(len(cost))
                    self._point[self._admitted] = solution.col_value
                    return np.minimum(np.maximum(self._point, 0.0), self._upper)
            elif not self._waiting.any():
                return None
            else:
                _, has_ray, ray = self._highs.getDualRay()
                if not (has_ray and self._admit_best(ray @ self._matrix)):
                    self.admit(np.flatnonzero(self._waiting))

    def keep_optimal(self, also_fixed: Flags | None = None) -> None:
        """Allow only points that are optimal for the last objective from now on.

        By complementary slackness those are the points that leave every variable and row with
        a nonzero dual value where it is. Unlike a bound on the objective, this needs no slack.
        """
        fixed = np.abs(self._reduced_cost) > 10 * _TOLERANCE
        if also_fixed is not None:
            fixed |= also_fixed
        self._waiting &= ~fixed
        columns = np.flatnonzero(fixed[self._admitted])
        values = self._point[self._admitted[columns]]
        self._highs.changeColsBounds(len(values), columns.astype(np.int32), values, values)
        for row in np.flatnonzero(np.abs(self._row_dual) > 10 * _TOLERANCE).tolist():
            lower, upper = self._row_bounds[:, row]
            if lower < upper:
                bound = lower if self._row_dual[row] > 0 else upper
                self._row_bounds[:, row] = bound
                self._highs.changeRowBounds(row, bound, bound)

    def _solved(self, cost: Floats) -> bool:
        """Whether the admitted variables alone have an optimum that HiGHS is sure of."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        for remedy in (*_REMEDIES, {}):
            highs.run()
            status = highs.getModelStatus()
            if status in (statuses.kOptimal, statuses.kInfeasible) or self._waiting.any():
                return bool(status == statuses.kOptimal)
            highs.clearSolver()
            highs.remedied = True
            _set(highs, remedy)
        raise SolverError(f"the dispatch was not solved: {highs.modelStatusToString(status)}")

    def _admit_best(self, promise: Floats) -> bool:
        """Admit the waiting variables that promise most, and say whether there were any."""
        helpful = np.flatnonzero(self._waiting & (promise > _TOLERANCE))
        if helpful.size:
            most = max(_ADMITTED_AT_ONCE, len(self._admitted) // 2)
            self.admit(helpful[largest(promise[helpful], most)])
        return bool(helpful.size)


def lent_highs(user: object) -> Any:
    """An empty solver, for as long as `user` lives. Making one costs as much as a small solve."""
    try:
        highs = _idle.pop()
    except IndexError:
        highs = highspy.Highs()
        _set(highs, _OPTIONS)
    weakref.finalize(user, _take_back, highs).atexit = False
    return highs


def _take_back(highs: Any) -> None:
    if not getattr(highs, "remedied", False):
        highs.clearModel()
        _idle.append(highs)


def solved_quickly(highs: Any) -> bool:
    """Whether the program has an optimum. If the quick settings find none, the usual ones try."""
    for options in (_QUICK, _USUAL):
        _set(highs, options)
        highs.run()
        _set(highs, _USUAL)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return True
        highs.clearSolver()
    return False


def _set(highs: Any, options: Mapping[str, object]) -> None:
    for option, value in options.items():
        highs.setOptionValue(option, value)


def largest(values: Floats, most: int) -> Ints:
    """The positions of the largest values, in no particular order."""
    return np.arange(len(values)) if len(values) <= most else np.argpartition(-values, most)[:most]


def entries(matrix: Floats) -> tuple[int, Any, Any, Floats]:
    """A dense matrix, row by row, in the compressed form that HiGHS takes."""
    height, width = matrix.shape
    values = matrix.ravel()
    places = (values != 0).nonzero()[0]
    starts = places.searchsorted(np.arange(height) * width).astype(np.int32)
    return len(places), starts, (places % max(width, 1)).astype(np.int32), values[places]
