"""A linear program that is put together row by row, and then solved once."""

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.simulator.emergency_dispatch.linear_program import entries, lent_highs, solved_quickly

Block = tuple[Floats, Floats, Floats]
"""Dense rows, between their lower and upper bounds."""


class Rows:
    """Over the moves, and then times and other variables that cost nothing."""

    def __init__(self, moves: int, times: int, first: list[Block]) -> None:
        self.width = moves + times
        self._bounds: dict[int, tuple[float, float]] = {}
        self._blocks = first.copy()
        self._sparse: list[tuple[float, Ints, Floats]] = []

    def add(self, lower: Floats, matrix: Floats, upper: Floats) -> None:
        self._blocks.append((lower, matrix, upper))

    def add_sparse(self, lower: float, columns: Ints, values: Floats) -> None:
        """Rows with equally many entries, from `lower` to 0."""
        self._sparse.append((lower, columns, values))

    def variables(self, count: int) -> Ints:
        """The columns of so many new ones, from 0 up."""
        self.width += count
        return np.arange(self.width - count, self.width)

    def bound(self, variable: int, lower: float, upper: float) -> None:
        self._bounds[variable] = lower, upper

    def minimize(
        self, cost: Floats, upper: Floats, bases: dict[tuple[int, int], object]
    ) -> Floats | None:
        """`bases` has the last optimal basis of each size, from which a like program starts."""
        highs, moves, columns = lent_highs(self), len(cost), np.zeros((3, self.width))
        columns[0, :moves], columns[2, :moves], columns[2, moves:] = cost, upper, np.inf
        for variable, bounds in self._bounds.items():
            columns[1, variable], columns[2, variable] = bounds
        nothing = np.zeros(0, np.int32)
        highs.addCols(self.width, *columns, 0, nothing, nothing, np.zeros(0))
        low, matrices, high = zip(*self._blocks, strict=True)
        matrix, height = np.zeros((sum(map(len, low)), self.width)), 0
        for block in matrices:
            matrix[height : height + len(block), : block.shape[1]] = block
            height += len(block)
        highs.addRows(height, np.concatenate(low), np.concatenate(high), *entries(matrix))
        for lower, places, values in self._sparse:
            (count, each), zeros = places.shape, np.zeros(len(places))
            starts = np.arange(0, places.size, each, dtype=np.int32)
            found = places.size, starts, places.ravel().astype(np.int32), values.ravel()
            highs.addRows(count, zeros + lower, zeros, *found)
            height += count
        if (size := (height, self.width)) in bases:
            highs.setBasis(bases.pop(size))
        if not solved_quickly(highs):
            return None
        bases[size] = highs.getBasis()
        values = np.array(highs.getSolution().col_value[:moves])
        return values.clip(0.0, upper)
