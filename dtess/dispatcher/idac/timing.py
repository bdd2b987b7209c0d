"""The few times that stand for a continuous response time in a tree.

The first plan of a sequence matters most. Its times depend on the stage alone, and a person only
moves probability between them, so that a quicker person cannot come out worse through the choice
of times. Rarer errors and later plans get the means of equally likely slices: more, the
likelier.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from random import Random
from typing import Protocol

_STEPS, _EVEN_UP_TO_S = 8, 1200.0
_LAST_MOMENT = 0.99
"""Of the window. Orders at its very end would find the branch tripping."""
_SAMPLES = [0.5], [(k + 0.5) / 6 for k in range(6)]
_UNLIKELY = 1e-3
"""A time that is rarer than this is merged into its neighbors."""
_ANOTHER_SLICE_ABOVE = (0.01, 0.06, 0.25)
_ROUNDED_TO = 1 / 32
"""Of the even times' range, so that like people share their states."""

Chances = list[tuple[float, float]]
"""Probabilities, each with its time in seconds."""


class Occasion(Protocol):
    """What odds and times need of a `Decision`."""

    @property
    def window_s(self) -> float: ...
    @property
    def span_s(self) -> float: ...
    @property
    def failures(self) -> int: ...
    @property
    def weight(self) -> float: ...
    @property
    def random(self) -> Random | None: ...


class Timing:
    """Of something that may come within a decision's span.

    `done_by` is proportional to the chance that it has come by a time.
    """

    def __init__(self, decision: Occasion, done_by: Callable[[float], float]) -> None:
        self._decision, self._done_by, self._whole = decision, done_by, done_by(decision.span_s)
        self._last_s = min(decision.span_s, _LAST_MOMENT * decision.window_s)
        self._shares: dict[bool, Chances] = {}
        self._slices: dict[int, list[float]] = {}

    def spread(self, probability: float, finely: bool) -> Chances:
        """Share out its `probability`. The mean time is kept; a sampled run gets a random one."""
        decision, weight = self._decision, self._decision.weight * probability
        if decision.random:
            value = decision.random.random() * self._whole
            return [(probability, _inverse(self._done_by, value, decision.span_s))]
        slices = 1 + bisect_left(_ANOTHER_SLICE_ABOVE, weight)
        if finely:
            chances = [(probability * it, at) for it, at in self._on_steps(slices > 1)]
            return _thinned(chances, _UNLIKELY / decision.weight)
        merged: dict[float, float] = {}
        for at in self._sliced(slices):
            merged[at] = merged.get(at, 0.0) + probability / slices
        return [(share, at) for at, share in merged.items()]

    def _on_steps(self, closely: bool) -> Chances:
        if closely not in self._shares:
            times_s, samples, done_by = _times_s(self._last_s), _SAMPLES[closely], self._done_by
            means = [
                sum([done_by(start + it * (end - start)) for it in samples]) / len(samples)
                for start, end in pairwise(times_s)
            ]
            # What falls between two times goes to both.
            shares = [(b - a) / self._whole for a, b in pairwise([0.0, *means, self._whole])]
            self._shares[closely] = [it for it in zip(shares, times_s, strict=True) if it[0] > 0]
        return self._shares[closely]

    def _sliced(self, slices: int) -> list[float]:
        if slices not in self._slices:
            step_s = _ROUNDED_TO * min(self._last_s, _EVEN_UP_TO_S)
            self._slices[slices] = [
                min(round(mean_s / step_s) * step_s, self._last_s) if step_s else 0.0
                for mean_s in _means_of_slices(self._on_steps(slices > 1), slices)
            ]
        return self._slices[slices]


def at_one_time(chances: Chances) -> Chances:
    """All of the probability at the time that is nearest to the mean."""
    if len(chances) == 1:
        return chances
    (mean_s,) = _means_of_slices(chances, 1)
    nearest_s = min((at for _, at in chances), key=lambda at: abs(at - mean_s))
    return [(sum(share for share, _ in chances), nearest_s)]


def _times_s(last_s: float) -> list[float]:
    """Even steps, and in a long window ever longer ones after them."""
    times_s = [min(last_s, _EVEN_UP_TO_S) * k / _STEPS for k in range(_STEPS + 1)]
    while times_s[-1] < last_s * (1 - 1e-9):
        times_s.append(min(2 * times_s[-1], last_s))
    return times_s


def _means_of_slices(chances: Chances, slices: int) -> list[float]:
    if slices == 1:
        return [sum([share * at for share, at in chances]) / sum([share for share, _ in chances])]
    each = sum([share for share, _ in chances]) / slices
    means_s, room = [0.0], each
    for share, at in chances:
        while share > room and len(means_s) < slices:
            means_s[-1] += room * at / each
            share, room = share - room, each
            means_s.append(0.0)
        means_s[-1] += share * at / each
        room -= share
    return means_s + [chances[-1][1]] * (slices - len(means_s))


def _thinned(chances: Chances, least: float) -> Chances:
    """Without the unlikely times. One between two others goes to both, which keeps the mean."""
    while len(chances) > 1 and min(chances)[0] < least:
        share, at = chances.pop(k := chances.index(min(chances)))
        before, after = max(k - 1, 0), min(k, len(chances) - 1)
        apart_s = chances[after][1] - chances[before][1]
        late = (at - chances[before][1]) / apart_s if apart_s else 0.0
        for other, part in ((before, 1 - late), (after, late)):
            chances[other] = (chances[other][0] + part * share, chances[other][1])
    return chances


def _inverse(rising: Callable[[float], float], value: float, most: float) -> float:
    low, high = 0.0, most
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < value else (low, middle)
    return low
