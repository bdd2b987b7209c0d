"""What an AC flow is asked, and what it answers. Complex powers are MW + j Mvar."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.powerflow.dc import SolverError

Complex = NDArray[np.complex128]

_SMALL_PU_PER_MVA = 1e-8


class UnsettledError(SolverError):
    """The solver finds no solution where it cannot show that there is none."""


@dataclass(frozen=True, eq=False)
class Problem:
    """`closed` and `tap` have a row for each branch, and all else one for each bus."""

    closed: Flags
    tap: Floats
    island: Ints
    live: Flags
    injection: Complex
    """Without the reactive power of what holds the voltage."""
    sharing: Complex
    """What each bus adds for each MW that its island is short of."""
    shunt: Complex
    """The admittance to earth, in MVA at 1 pu."""
    set_pu: Floats
    """0 where nothing holds the voltage."""
    min_mvar: Floats
    max_mvar: Floats


@dataclass(frozen=True, eq=False)
class Start:
    voltage: Complex
    """0 where it is not known."""
    limit: Ints
    """1 at a bus that has let go at its upper reactive limit, and -1 at its lower one."""


@dataclass(frozen=True, eq=False)
class AcFlow(Start):
    voltage_pu: Floats
    held_mvar: Floats
    """What holds each bus's voltage gives."""
    short_mw: Floats
    """By island: how much was shared out."""
    from_mva: Complex
    to_mva: Complex
    """What enters each branch at that end."""

    @property
    def loaded_mva(self) -> Floats:
        """At the worse end."""
        return np.maximum(np.abs(self.from_mva), np.abs(self.to_mva))


class AcSolver(Protocol):
    def solve(self, problem: Problem, start: Start, thorough: bool = True) -> AcFlow | None:
        """None if there is no solution. Unless `thorough`, it may also be one that was missed."""
        ...


def is_tie(grid: Grid) -> Flags:
    """The branches that make one node of their two buses."""
    branches = grid.branches
    ideal = (branches.tap == 1) & (branches.shift_deg == 0) & np.isnan(branches.tap_step)
    return np.asarray((branches.x_pu == 0) & (branches.r_pu == 0) & ideal)


def admittances(grid: Grid, tap: Floats) -> Complex:
    """For each branch, in pu: from-from, from-to, to-from and to-to, as in MATPOWER's manual."""
    branches = grid.branches
    impedance = branches.r_pu + 1j * np.nan_to_num(branches.x_pu)
    impedance = np.where(impedance == 0, 1j * _SMALL_PU_PER_MVA * grid.base_mva, impedance)
    series = np.where(is_tie(grid), 0.0, 1 / impedance)
    inner = series + (branches.g_pu + 1j * branches.b_pu) / 2
    ratio = tap * np.exp(1j * np.radians(branches.shift_deg))
    return np.column_stack(
        [
            inner / tap**2 + branches.from_g_pu + 1j * branches.from_b_pu,
            -series / ratio.conj(),
            -series / ratio,
            inner + branches.to_g_pu + 1j * branches.to_b_pu,
        ]
    )


def shared_mvar(total_mvar: Floats, group: Ints, low: Floats, high: Floats) -> Floats:
    """Each group's total, shared so that its members are equally far up their ranges.

    Members without a limit take equal parts of what the others cannot give near 0.
    """
    size, open_ended = len(total_mvar), np.isinf(low) | np.isinf(high)
    free = np.bincount(group, open_ended, size)[group]
    least = np.where(free > 0, np.clip(0.0, low, high), low)
    left_mvar = (total_mvar - np.bincount(group, least, size))[group]
    can = open_ended & np.isinf(np.where(left_mvar > 0, high, low))
    weight = np.where(
        np.bincount(group, can, size)[group] > 0,
        can,
        np.nan_to_num(np.where((free > 0) & (left_mvar < 0), least - low, high - least), posinf=0),
    )
    whole = np.bincount(group, weight, size)[group]
    return np.asarray(np.clip(least + left_mvar * weight / np.where(whole, whole, 1.0), low, high))
