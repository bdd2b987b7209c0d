"""Rows of powerio's tables in our terms, for the two formats that it reads for us."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.reactive import end_cells

SWITCH_X_PU = 1e-4
"""What PSS/E and PowerWorld give a switch in place of no reactance."""


def finite(text: str) -> float | None:
    """A field as a program writes it, with a point and no separators. None if it is no number."""
    try:
        return value if math.isfinite(value := float(text)) else None
    except ValueError:
        return None


def add_bus(draft: Draft, bus: Any, where: str, **cells: Any) -> None:
    kinds = {"in_service": bus["kind"] != "ISOLATED", "reference": bus["kind"] == "REF"}
    draft.bus(bus["id"], where, base_kv=bus["base_kv"], **kinds | cells)
    draft.voltages[bus["id"]] = cmath.rect(bus["vm"], math.radians(bus["va"]))


def unit_cells(unit: Any) -> Row:
    return {
        "in_service": unit["in_service"],
        **{"output_mw": unit["pg"], "min_mw": unit["pmin"], "max_mw": unit["pmax"]},
        **{"output_mvar": unit["qg"], "min_mvar": unit["qmin"], "max_mvar": unit["qmax"]},
        "voltage_pu": unit["vg"],
    }


def rating_cells(row: Any) -> Row:
    """Ratings A, B and C, with the tap and the shift that stand beside them."""
    ratings = {"continuous_mw": row["rate_a"], "lte_mw": row["rate_b"], "ste_mw": row["rate_c"]}
    return ratings | {"tap": row["tap"], "shift_deg": row["shift"]}


def branch_cells(branch: Any, factor: complex = 1) -> Row:
    """`factor` multiplies the impedance."""
    impedance = complex(branch["r"], branch["x"]) * factor
    near, far = (complex(branch[f"g_{end}"], branch[f"b_{end}"]) for end in ("fr", "to"))
    return rating_cells(branch) | {
        **{"in_service": branch["in_service"], "r_pu": impedance.real, "x_pu": impedance.imag},
        **end_cells(near, far, branch["tap"]),
    }


def switch_cells(x_pu: float) -> Row:
    """A switch is a breaker, unless it has a real reactance."""
    return {"x_pu": 0.0, "r_pu": 0.0, "breaker": True} if abs(x_pu) <= SWITCH_X_PU else {}


def correction(points: Sequence[tuple[float, complex]], ratio: float, shift_deg: float) -> complex:
    """The factor of an impedance correction table. Its range shows whether it goes by angle."""
    steps, factors = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    by_angle = steps[0] < 0.5 or steps[-1] > 1.5
    return complex(np.interp(shift_deg if by_angle else ratio, steps, factors))


def join_sections(draft: Draft, chains: Sequence[tuple[str, Sequence[int]]]) -> None:
    """The sections of each multi-section line, given by the buses along it, trip together."""
    between: dict[frozenset[int], list[Row]] = {}
    for branch in draft.branches if chains else ():
        between.setdefault(frozenset((branch["from_bus"], branch["to_bus"])), []).append(branch)
    for name, buses in chains:
        sections = [between.get(frozenset(pair), []) for pair in pairwise(buses)]
        if len(sections) > 1 and all(len(found) == 1 for found in sections):
            for (section,) in sections:
                section["element"] = name
        else:
            draft.leave_out("multi-section grouping")
            draft.warnings.append(
                f"The sections of {name} are not one chain of branches, so each trips by itself."
            )
