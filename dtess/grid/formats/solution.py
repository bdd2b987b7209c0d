"""The flows that follow from a file's stored voltages, if those really solve its grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Flags, Floats, Grid, Ints

_LEAST_X_PU = 1e-3
"""Across less, the rounding of the stored angles swamps the flow."""
_BALANCED_SHARE = 0.75
"""Of the buses. The others may be just where the file is misread or was edited."""
_TOLERANCE = 0.03

Phasors = NDArray[np.complex128]


def solved_flows_mw(grid: Grid, voltages: Mapping[int, complex]) -> Floats:
    """Each branch's AC flow at its from end; NaN where that is not known."""
    nothing = np.full(len(grid.branches), np.nan)
    voltage = _by_row(grid, voltages)
    angles = np.angle(voltage[np.abs(voltage) > 0])
    if not angles.size or np.ptp(angles) == 0:
        return nothing
    with np.errstate(all="ignore"):
        from_mw, to_mw = _flows_mw(grid, voltage)
        known = np.isfinite(from_mw) & (np.abs(grid.branches.x_pu) >= _LEAST_X_PU)
        if not known.any() or not _balanced(grid, from_mw, to_mw, known):
            return nothing
    return np.where(known, from_mw, np.nan)


def with_stored_voltages(grid: Grid, voltages: Mapping[int, complex]) -> Grid:
    with np.errstate(all="ignore"):
        voltage = _with_star_points(grid, _by_row(grid, voltages))
    solved = {"solved_pu": np.abs(voltage), "solved_deg": np.degrees(np.angle(voltage))}
    return replace(grid, buses=replace(grid.buses, **solved))


def _by_row(grid: Grid, voltages: Mapping[int, complex]) -> Phasors:
    voltage = np.array([voltages.get(bus, np.nan) for bus in grid.buses.bus.tolist()], complex)
    return np.where(np.abs(voltage) > 0, voltage, np.nan)


def _series(grid: Grid, voltage: Phasors) -> tuple[Phasors, Phasors]:
    """Each branch's admittance, and the voltage before it, behind the ideal transformer."""
    branches = grid.branches
    series = np.where(branches.in_service, 1 / (branches.r_pu + 1j * branches.x_pu), 0)
    ratio = branches.tap * np.exp(1j * np.radians(branches.shift_deg))
    return series, voltage[grid.from_at] / ratio


def _with_star_points(grid: Grid, voltage: Phasors) -> Phasors:
    """A star point has no stored voltage, but no current leaves there either."""
    branches, at_to, closed = grid.branches, grid.to_at, grid.branches.in_service
    series, inner = _series(grid, voltage)
    weighted, weights = np.zeros((2, len(voltage)), complex)
    np.add.at(weighted, at_to[closed], (series * inner)[closed])
    np.add.at(weights, at_to[closed], series[closed])
    star = np.isnan(voltage) & (np.bincount(at_to, branches.element != "", len(voltage)) == 3)
    return np.where(star, weighted / weights, voltage)


def _flows_mw(grid: Grid, voltage: Phasors) -> tuple[Floats, Floats]:
    """Into both ends of the pi model behind an ideal transformer."""
    branches, closed = grid.branches, grid.branches.in_service
    (series, inner), outer = _series(grid, voltage), _with_star_points(grid, voltage)[grid.to_at]
    current = series * (inner - outer)
    from_pu = (inner * current.conj()).real + np.abs(inner) ** 2 * branches.g_pu / 2
    from_pu += np.abs(voltage[grid.from_at]) ** 2 * branches.from_g_pu
    to_pu = np.abs(outer) ** 2 * (branches.g_pu / 2 + branches.to_g_pu)
    to_pu -= (outer * current.conj()).real
    from_mw, to_mw = np.where(closed, grid.base_mva * np.array([from_pu, to_pu]), np.nan)
    return from_mw, to_mw


def _balanced(grid: Grid, from_mw: Floats, to_mw: Floats, known: Flags) -> bool:
    """Buses that are joined by branches of unknown flow, such as breakers, are judged as one."""
    links, units = grid.links, grid.units
    group = grid.islands(grid.branches.in_service & ~known)

    def summed(at: Ints, mw: Floats) -> Floats:
        return np.bincount(group[at], mw, group.max() + 1).astype(float)

    ends = np.append(grid.from_at[known], grid.to_at[known])
    flow_mw, sent_mw = np.append(from_mw[known], to_mw[known]), links.set_mw * links.in_service
    missing_mw = summed(ends, flow_mw) + np.bincount(group, grid.drawn_mw(grid.demand_mw, sent_mw))
    missing_mw -= summed(grid.unit_at, units.output_mw * units.in_service)
    allowed_mw = _TOLERANCE * (summed(ends, np.abs(flow_mw)) / 2 + np.median(np.abs(flow_mw)))
    judged = (summed(ends, np.ones(len(ends))) > 0) & (
        np.bincount(group, grid.buses.reference) == 0
    )
    balanced = (np.abs(missing_mw) <= allowed_mw)[judged]
    return bool(judged.any() and balanced.mean() >= _BALANCED_SHARE)
