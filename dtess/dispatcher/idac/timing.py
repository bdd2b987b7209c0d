"""The few times that stand for a continuous response time in a tree.

The first plan of a sequence matters most. Its times depend on the stage alone, and a person only
moves probability between them, so that a quicker person cannot come out worse through the choice
of times. Rarer errors and later plans get the means of equally likely slices: more, the
likelier.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dtess.dispatcher.protocol import Decision

_STEPS, _EVEN_UP_TO_S = 8, 1200.0
_LAST_MOMENT = 0.99
"""Of the window. Orders at its very end would find the branch tripping."""
_SAMPLES = [(k + 0.5) / 6 for k in range(6)]
_UNLIKELY = 1e-3
"""A time that is rarer than this is merged into its neighbors."""
_ANOTHER_SLICE_ABOVE = (0.01, 0.06, 0.25)
_ROUNDED_TO = 1 / 32
"""Of the even times' range, so that like people share their states."""

Chances = list[tuple[float, float]]
"""Probabilities, each with its time in seconds."""


def spread_over(
    decision: Decision, probability: float, done_by: Callable[[float], float], finely: bool
) -> Chances:
    """Share out the `probability` of something that comes within the span.

    `done_by` is proportional to the chance that it has come by a time. The mean time is kept.
    A sampled run gets one random time instead.
    """
    span_s, weight = decision.span_s, decision.weight * probability
    whole = done_by(span_s)
    if decision.random:
        return [(probability, _inverse(done_by, decision.random.random() * whole, span_s))]
    times_s = _times_s(last_s := min(span_s, _LAST_MOMENT * decision.window_s))
    samples = _SAMPLES if weight > _ANOTHER_SLICE_ABOVE[0] else [0.5]
    means = [
        sum([done_by(start_s + share * (end_s - start_s)) for share in samples]) / len(samples)
        for start_s, end_s in pairwise(times_s)
    ]
    # What falls between two times goes to both.
    shares = [(after - before) / whole for before, after in pairwise([0.0, *means, whole])]
    chances = [(probability * it, at) for it, at in zip(shares, times_s, strict=True) if it > 0]
    if finely:
        return _thinned(chances, _UNLIKELY / decision.weight)
    slices, step_s = (
        1 + sum(weight > it for it in _ANOTHER_SLICE_ABOVE),
        _ROUNDED_TO * times_s[_STEPS],
    )
    merged: dict[float, float] = {}
    for mean_s in _means_of_slices(chances, slices):
        at = min(round(mean_s / step_s) * step_s, last_s) if step_s else 0.0
        merged[at] = merged.get(at, 0.0) + probability / slices
    return [(share, at) for at, share in merged.items()]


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
    shares, times_s = np.array([(0.0, 0.0), *chances]).T
    so_far = (shares := shares / shares.sum()).cumsum()
    sums_s = np.interp(np.linspace(0, 1, slices + 1), so_far, (shares * times_s).cumsum())
    return list((np.diff(sums_s) * slices).tolist())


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
