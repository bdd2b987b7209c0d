"""The gates for which the time of each failure matters, worked out on one grid of times.

Each argument and result is the probability of having failed by each time of `GRID_S`. The grid
is a ladder of even grids, each a quarter as long as the next, so that its step is under 1/500 of
the time all the way from a second to a million years.
"""

import numpy as np

from dtess.equipment.lifetime_fit import Floats
from dtess.inputs.durations import LONGEST_SPAN_S

_CELLS, _RUNGS = 2048, 26
_LADDER_S = np.outer(
    LONGEST_SPAN_S * 0.25 ** np.arange(_RUNGS)[::-1], np.linspace(0, 1, _CELLS + 1)
)


def _unfolded(rungs: Floats) -> Floats:
    """The first rung whole, and of each other the part beyond the one before."""
    return np.append(rungs[0], rungs[1:, _CELLS // 4 + 1 :])


GRID_S = _unfolded(_LADDER_S)


def _middles(failed: Floats) -> Floats:
    """The mean over each step, after the value at time 0."""
    return np.concatenate((failed[..., :1], (failed[..., 1:] + failed[..., :-1]) / 2), axis=-1)


def sequence(first: Floats, second: Floats) -> Floats:
    """Both have failed, the first no later than the second (Yang and Zhu 2022, equation 1)."""
    return np.cumsum(_middles(first) * np.diff(second, prepend=0.0))


def cold_spare(first: Floats, spare: Floats) -> Floats:
    """The spare starts to age when the first fails (equation 3, with a density)."""
    ended, spent = (np.interp(_LADDER_S, GRID_S, failed) for failed in (first, spare))
    factors = np.diff(ended), _middles(spent)[:, 1:]
    spectrum = np.prod([np.fft.rfft(factor, 2 * _CELLS) for factor in factors], axis=0)
    both = ended[:, :1] * spent
    both[:, 1:] += np.fft.irfft(spectrum)[:, :_CELLS]
    return np.maximum.accumulate(np.clip(_unfolded(both), 0, 1))
