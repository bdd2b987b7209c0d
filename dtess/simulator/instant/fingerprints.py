"""Numbers that stand for arrays in compiled code, where no library's hash can be called."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtess.powerflow.compiled import lean

# The constants are those of Steele, Lea and Flood's SplitMix64, with Stafford's mixer.
_APART = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@lean
def fingerprint(values: NDArray[Any], before: int) -> int:
    """Of flags or whole numbers, after those that gave `before`. It has 64 bits."""
    total = _mixed(np.uint64(before))
    for place in range(len(values)):
        total += _mixed(np.uint64(values[place]) + np.uint64(place + 1) * _APART)
    return int(np.int64(total))


@lean
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))
