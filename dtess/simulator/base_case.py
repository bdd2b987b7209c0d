"""The state that a study starts from."""

from collections.abc import Callable

import numpy as np

from dtess.grid.formats.dispatchable import how_to_dispatch
from dtess.grid.model import Flags, Floats, Grid, numbers
from dtess.inputs.words import count, named
from dtess.powerflow.dc import SolverError
from dtess.simulator.emergency_dispatch.plan import no_plan
from dtess.simulator.engine import Simulator
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.settling import shortfall_mw
from dtess.simulator.state import TOLERANCE_MW, State, out_for_repair, unsettled, without

_PLACEHOLDER_MW = 9900.0
_BEYOND_ANY_LINE_MW = 1e5

Secure = Callable[[Simulator, Conditions, State, State], tuple[State, list[str]]]
"""Gives the n-1 dispatch and remarks on it, from the case's state and that without overloads."""

_WITH_OVERLOADS = ", and every result includes that."
_WITH_LOSS = "Every result includes that."


def base_case(
    simulator: Simulator, conditions: Conditions, secure: Secure
) -> tuple[State, list[str]]:
    """The settled base case, and what the user should know about it."""
    grid = simulator.grid
    state = out_for_repair(unsettled(grid), grid.whole(conditions.branches_out))
    demand_mw = state.demand_mw * conditions.load_scale
    unit_on = without(state.unit_on, conditions.units_out + conditions.units_off)
    state = state.but(demand_mw=demand_mw, load_mw=demand_mw, unit_on=unit_on)
    state, warnings = _rated(grid, simulator.started(state, conditions), conditions)
    origin = state
    if conditions.dispatch != "case" and state.above_rating.any():
        if (plan := simulator.securing_plan(state)) is None:
            raise SolverError(no_plan(state))
        state = simulator.execute(state, plan.orders)
    if conditions.dispatch == "n-1":
        state, remarks = secure(simulator, conditions, origin, state)
        warnings += remarks
    elif conditions.secure_rating != "lte" or conditions.secure_against != "all":
        warnings.append('secure_rating and secure_against are ignored without dispatch = "n-1".')
    state, of_flow = simulator.as_base(state, conditions)
    warnings += [*_unheld(simulator, state, unit_on), *_concerns(simulator, state)]
    return state, [*warnings, *of_flow, *_switched_off(simulator.rules)]


def _switched_off(rules: Rules) -> list[str]:
    return [
        f"rules.{section} is ignored without {key} = true."
        for key, section in (("frequency", "frequency_control"), ("restoration", "restart"))
        if not getattr(rules, key) and getattr(rules, section) != type(getattr(rules, section))()
    ]


def stranded_units(grid: Grid, state: State) -> Flags:
    """Those that would generate, but cannot be dispatched and have nothing to hold their island."""
    units, dark = grid.units, (state.dead & state.bus_on)[grid.unit_at]
    return np.asarray(dark & units.in_service & ~units.dispatchable & (units.output_mw > 0))


def _unheld(simulator: Simulator, state: State, unit_on: Flags) -> list[str]:
    grid = simulator.grid
    stranded = stranded_units(grid, state) & unit_on
    if not stranded.any() or simulator.rules.islands == "main-only":
        return []
    return [
        f"An island is dead from the start, since nothing in it can be dispatched: wind, sun and "
        f"the like ({named('unit', numbers(stranded), 6)}) hold no island. If such a unit can hold "
        f"the frequency, {how_to_dispatch(grid.read_as)}; or add a unit that can be dispatched."
    ]


def _unrated(grid: Grid) -> Flags:
    """Branches without a rating, or with one of the large numbers that stand for none."""
    rating_mw = grid.branches.continuous_mw
    placeholder = np.isclose(rating_mw, _PLACEHOLDER_MW) | (rating_mw > _BEYOND_ANY_LINE_MW)
    return np.asarray((rating_mw == 0) | placeholder)


def _rated(grid: Grid, state: State, conditions: Conditions) -> tuple[State, list[str]]:
    branches, unrated = grid.branches, _unrated(grid)
    continuous, lte, ste = branches.continuous_mw, branches.lte_mw, branches.ste_mw
    if conditions.derive_ratings:
        derived_mw = conditions.derive_ratings * _typical_flow_mw(grid, state)
        continuous = np.where(unrated & ~branches.breaker, derived_mw, continuous)
        lte, ste = np.where(unrated, 0.0, lte), np.where(unrated, 0.0, ste)
    below = ((lte > 0) & (lte < continuous)) | ((ste > 0) & (ste < continuous))
    below &= branches.in_service
    filled = (continuous > 0) & ((lte <= continuous) | (ste <= continuous)) & branches.in_service
    filled &= ~below
    continuous = np.where(continuous > 0, continuous, np.inf)
    ste = np.where(ste > continuous, ste, conditions.ste_ratio * continuous)
    capped = filled & (lte > ste)
    lte = np.minimum(np.where(lte > continuous, lte, conditions.lte_ratio * continuous), ste)
    scaled = without(np.ones(len(branches), bool), conditions.unscaled_branches)
    ratings = np.array([continuous, lte, ste]) * np.where(scaled, conditions.rating_scale, 1.0)
    for branch, rating_mw in conditions.ratings_mw.items():
        ratings[:, branch - 1] = rating_mw or np.inf
        filled[branch - 1] = below[branch - 1] = capped[branch - 1] = False
    warnings = []
    ratios = (
        f"LTE is taken as {conditions.lte_ratio:g} and STE as {conditions.ste_ratio:g} times the "
        "continuous rating (conditions.lte_ratio, conditions.ste_ratio)."
    )
    if unrated.all() and not (conditions.derive_ratings or conditions.ratings_mw):
        placeholders = " beyond placeholders" if branches.continuous_mw.any() else ""
        warnings.append(
            f"The grid has no branch ratings{placeholders}, so nothing can overload. To rate "
            "branches at 1.5 times their base flow, set derive_ratings = 1.5 under [conditions] "
            "or pass --set conditions.derive_ratings=1.5"
        )
    elif filled.any():
        warnings.append(
            f"For {count(int(filled.sum()), 'branch')} an emergency rating is not given. {ratios}"
            + f" That lowers the given LTE of {named('branch', numbers(capped))}."
            * bool(capped.any())
        )
    if below.any():
        warnings.append(
            f"An emergency rating of {named('branch', numbers(below))} is below the continuous "
            f"one, and is replaced. Are the columns swapped? {ratios}"
        )
    return state.but(continuous_mw=ratings[0], lte_mw=ratings[1], ste_mw=ratings[2]), warnings


def _typical_flow_mw(grid: Grid, state: State) -> Floats:
    """Each branch's flow, but at least the median, so that idle branches get a usable rating."""
    flow_mw = np.abs(state.flow_mw)
    loaded = flow_mw[(flow_mw > TOLERANCE_MW) & ~grid.branches.breaker]
    return np.asarray(np.maximum(flow_mw, np.median(loaded) if loaded.size else 0.0))


def for_a_screening(warning: str) -> str:
    """A screening gives only what an outage adds to the base case."""
    warning = warning.replace(_WITH_OVERLOADS, ", which counts only where an outage adds to it.")
    return warning.replace(_WITH_LOSS, "The losses of a screening come on top of that.")


def _concerns(simulator: Simulator, state: State) -> list[str]:
    grid, warnings = simulator.grid, []
    if state.above_rating.any():
        warnings.append(
            f"The base case already overloads {named('branch', numbers(state.above_rating))}"
            f'{_WITH_OVERLOADS} To clear it first, set dispatch = "secure" under '
            "[conditions] or pass --set conditions.dispatch=secure"
        )
    causes = {
        f"with no supply at {named('bus', state.dead_buses(grid))}": state.losses.dead_islands,
        "for lack of capacity": state.losses.automatic_shedding + shortfall_mw(grid, state),
        "to make it secure": state.losses.ordered_shedding,
    }
    warnings.extend(
        f"The base case already loses {mw:,.6g} MW {cause}. {_WITH_LOSS}"
        for cause, mw in causes.items()
        if mw > TOLERANCE_MW
    )
    held_back = state.link_on & (state.link_mw < grid.links.set_mw - TOLERANCE_MW)
    if held_back.any():
        warnings.append(
            f"In the base case an end of {named('DC link', numbers(held_back))} cannot give or "
            "take the set point, so it carries less."
        )
    references = state.island[grid.buses.reference & ~state.dead]
    if simulator.rules.balancing == "slack" and len(set(references)) < len(references):
        warnings.append(
            "An island has several reference buses. Its first takes the whole mismatch."
        )
    return warnings
