"""Binary decision diagrams: the exact probability of ANDs, ORs and votes of events that repeat."""

from collections.abc import Sequence

import numpy as np

from dtess.equipment.lifetime_fit import Floats

MOST_STEPS = 200_000
_NEVER, _ALWAYS = 0, 1
_MOST_CELLS = 5_000_000


class TooTangledError(Exception):
    """Building the diagram would take more than `MOST_STEPS`."""


class Diagram:
    """A node is a number that stands for (event, node if it is false, node if it is true)."""

    def __init__(self) -> None:
        self._nodes = [(-1, _NEVER, _NEVER), (-1, _ALWAYS, _ALWAYS)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._joined: dict[tuple[bool, int, int], int] = {}

    def event(self, position: int) -> int:
        """Events are tested in the order of their positions."""
        return self._node(position, _NEVER, _ALWAYS)

    def _node(self, position: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (node := (position, low, high)) not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def join(self, both: bool, first: int, second: int) -> int:
        """The node for `first` and `second` if `both`, and else for either."""
        first, second = sorted((first, second))
        if first == second:
            return first
        if first <= _ALWAYS:
            return second if both == (first == _ALWAYS) else first
        if (key := (both, first, second)) not in self._joined:
            if len(self._joined) > MOST_STEPS:
                raise TooTangledError
            position = min(self._nodes[first][0], self._nodes[second][0])
            left, right = self._split(first, position), self._split(second, position)
            low, high = self.join(both, left[0], right[0]), self.join(both, left[1], right[1])
            self._joined[key] = self._node(position, low, high)
        return self._joined[key]

    def at_least(self, least: int, parts: Sequence[int]) -> int:
        """The node for `least` or more of the parts, taken up one by one."""
        reached = [_ALWAYS] + [_NEVER] * least
        for done, part in enumerate(parts, start=1):
            # A count that the remaining parts cannot raise to `least` is of no more use.
            for number in range(min(done, least), max(least - len(parts) + done, 1) - 1, -1):
                with_part = self.join(True, part, reached[number - 1])
                reached[number] = self.join(False, reached[number], with_part)
        return reached[least]

    def _split(self, node: int, position: int) -> tuple[int, int]:
        return self._nodes[node][1:] if self._nodes[node][0] == position else (node, node)

    def below(self, root: int) -> list[int]:
        """The nodes that test something, each after those that it leads to."""
        found, waiting = set(), [root]
        while waiting:
            if (node := waiting.pop()) > _ALWAYS and node not in found:
                found.add(node)
                waiting += self._nodes[node][1:]
        return sorted(found)

    def probability(self, root: int, events: Sequence[Floats]) -> Floats:
        """For equally long arrays of the independent events' probabilities, by position."""
        nodes, pieces = self.below(root), []
        step = max(_MOST_CELLS // len(nodes), 1)
        for start in range(0, len(events[0]), step):
            values: dict[int, float | Floats] = {_NEVER: 0.0, _ALWAYS: 1.0}
            for node in nodes:
                position, low, high = self._nodes[node]
                chance = events[position][start : start + step]
                values[node] = values[low] + chance * (values[high] - values[low])
            pieces.append(values[root])
        return np.hstack(pieces)
