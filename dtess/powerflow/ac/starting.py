"""Voltages to start from where none are known: two linear flows."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.newton import Equations, Wiring
from dtess.powerflow.ac.problem import Complex


def linear_start(wiring: Wiring, it: Equations) -> Complex:
    """The angles of a DC flow, and the magnitudes that set points and taps give an idle grid."""
    size, closed = len(it.live), it.admittance[:, 1] != 0
    one, other = wiring.from_node[closed].astype(int), wiring.to_node[closed].astype(int)
    _, forward, backward, far = it.admittance[closed].T
    shift = np.angle(forward / backward) / 2
    # The ratio of the two has twice the shift, which leaves half a turn open.
    shift += np.pi * ((-forward * np.exp(-1j * shift) * far.conj()).real < 0)
    series = -forward * np.exp(-1j * shift)
    shift = np.angle(np.exp(1j * shift))
    short = -np.bincount(it.island, it.injection.real - it.shunt.real)
    power = it.injection.real - it.shunt.real + short[it.island] * it.sharing.real
    stays = ~it.live | (it.reference[it.island] == np.arange(size))
    weight = np.abs(series) * np.where(series.imag > 0, -1.0, 1.0)
    angle = _potentials(one, other, weight, shift, power, stays, np.zeros(size))
    held = it.set_pu > 0
    ratio = np.log(np.clip(np.abs(far / series), 0.7, 1.4))
    level = np.log(np.where(held, it.set_pu, 1.0))
    level = _potentials(one, other, np.abs(series), ratio, np.zeros(size), held | ~it.live, level)
    return np.asarray(np.exp(level + 1j * angle))


def _potentials(
    one: Ints, other: Ints, weight: Floats, drop: Floats, fed: Floats, fixed: Flags, values: Floats
) -> Floats:
    """Where each link carries `weight` times the difference of its ends less its `drop`."""
    size = len(fed)
    rows, columns = np.concatenate([one, other] * 2), np.concatenate([one, other, other, one])
    entries = np.concatenate([weight, weight, -weight, -weight]) * ~fixed[rows]
    matrix = coo_array((entries, (rows, columns)), (size, size)) + diags_array(fixed + 1e-9)
    side = fed + np.bincount(one, weight * drop, size) - np.bincount(other, weight * drop, size)
    try:
        return np.asarray(splu(matrix.tocsc()).solve(np.where(fixed, values, side)))
    except RuntimeError:
        return values


def idle_pu(wiring: Wiring, it: Equations) -> Floats:
    """Each node's voltage without any load or reactive limit, which is a linear problem."""
    size, fixed = len(it.live), (it.set_pu > 0) | ~it.live
    one, other, every = wiring.from_node, wiring.to_node, np.arange(size)
    rows, columns = (
        np.concatenate([one, one, other, other, every]),
        np.concatenate([one, other] * 2 + [every]),
    )
    entries = np.append(it.admittance.T, it.shunt) * ~fixed[rows]
    matrix = coo_array((entries, (rows, columns)), (size, size)) + diags_array(fixed + 1e-9)
    return np.asarray(np.abs(splu(matrix.tocsc()).solve(it.set_pu + 0j)))
