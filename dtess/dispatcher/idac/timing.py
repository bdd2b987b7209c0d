"""The few times that stand for a continuous response time in a tree.

The times depend on the stage alone, and a person only moves probability between them. So a quicker
person can never come out worse through the choice of times, and people share their states.
"""

from collections.abc import Callable
from itertools import pairwise

from dtess.dispatcher.protocol import Decision

_EVEN_UP_TO_S = 1200.0
_LAST_MOMENT = 0.99
"""Of the window. Orders at its very end would find the branch tripping."""
_SAMPLES = [(k + 0.5) / 6 for k in range(6)]
_UNLIKELY = 1e-3
"""A time whose sequence is rarer than this is merged into its neighbor."""
_RARE = 3
"""What is rarer than so many times that has one time only."""

Chances = list[tuple[float, float]]
"""Probabilities, each with its time in seconds."""


def spread_over(
    decision: Decision, probability: float, done_by: Callable[[float], float], steps: int
) -> Chances:
    """Share out the `probability` of something that comes within the span.

    `done_by` is proportional to the chance that it has come by a time. What falls between two
    times goes to both, so that the mean is kept. A sampled run gets one random time instead.
    """
    span_s, least = decision.span_s, _UNLIKELY / decision.weight
    whole = done_by(span_s)
    if decision.random:
        return [(probability, _inverse(done_by, decision.random.random() * whole, span_s))]
    times_s = _times_s(min(span_s, _LAST_MOMENT * decision.window_s), steps)
    means = [
        sum([done_by(start_s + share * (end_s - start_s)) for share in _SAMPLES]) / len(_SAMPLES)
        for start_s, end_s in pairwise(times_s)
    ]
    shares = [(after - before) / whole for before, after in pairwise([0.0, *means, whole])]
    chances = [(probability * share, at) for share, at in zip(shares, times_s, strict=True)]
    chances = [chance for chance in chances if chance[0] > 0]
    return at_one_time(chances) if probability < _RARE * least else _thinned(chances, least)


def at_one_time(chances: Chances) -> Chances:
    """All of the probability at the time that is nearest to the mean."""
    whole = sum(share for share, _ in chances)
    mean_s = sum(share * at for share, at in chances) / whole
    return [(whole, min((at for _, at in chances), key=lambda at: abs(at - mean_s)))]


def _times_s(last_s: float, steps: int) -> list[float]:
    """Even steps, and in a long window ever longer ones after them."""
    times_s = [min(last_s, _EVEN_UP_TO_S) * k / steps for k in range(steps + 1)]
    while times_s[-1] < last_s * (1 - 1e-9):
        times_s.append(min(2 * times_s[-1], last_s))
    return times_s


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
