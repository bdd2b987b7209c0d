"""The staged plan of an AC study in a form that a person can give: few orders, in round figures."""

from dataclasses import replace

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.simulator.ac.dispatch.planner import Found, Planner
from dtess.simulator.emergency_dispatch.few_orders import MANY, SPARE_SHARE, step_mw
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.state import State

_ALREADY_FEW, _MOST_TRIES = 1, 8
_FREE_MARGINS, _COSTLY_MARGINS = (75.0, 25.0), (10.0, 40.0)
"""As multiples of the program's own, for plans that shed nothing and for those that shed."""


def fewest_orders(planner: Planner, state: State, spare_mw: float) -> Plan | None:
    found = planner.found(state)
    return _shortened(planner, state, found, found.shed_mw + spare_mw).plan if found else None


def for_a_person(planner: Planner, state: State) -> Plan | None:
    """Where the least shedding takes many orders, it may shed a quarter more."""
    if (least := planner.found(state)) is None:
        return None
    spare_mw = step_mw(state) * bool(least.shed_mw) + 1e-6
    found = _shortened(planner, state, least, least.shed_mw * 1.01 + spare_mw)
    if found.shed_mw and len(found.plan.orders) > MANY:
        found = _shortened(planner, state, found, least.shed_mw * (1 + SPARE_SHARE))
    tries = ((found, False), (found, True), (least, False))
    return next(filter(None, (_rounded(planner, state, *it) for it in tries)), found).plan


def _shortened(planner: Planner, state: State, found: Found, most_mw: float) -> Found:
    """Leave the rises to the units without an order, and then drop the smallest moves."""
    controls, units = found.search.controls, found.search.controls.part.units

    def without(it: Found, dropped: Flags, following: bool) -> Found | None:
        x = np.where(dropped, controls.origin, it.x)
        frozen = (x == controls.origin) | controls.stepwise
        frozen[units] &= not following or it.search.following
        search = replace(it.search, frozen=frozen, following=following)
        other = Found.at(search, search.run(_balanced(it, x, following), most_mw=most_mw))
        other = planner.timed(state, other, most_mw)
        good = other and other.shed_mw <= most_mw and not _is_higher(it, other)
        return other if other and good and len(other.plan.orders) < len(it.plan.orders) else None

    rising = np.zeros(len(found.x), bool)
    rising[units] = found.x[units] > 0
    if len(found.plan.orders) > _ALREADY_FEW and (found.x[units] != 0).any():
        falling = np.zeros(len(found.x), bool)
        falling[units] = found.x[units] < 0
        found = without(found, rising | falling, True) or without(found, rising, True) or found
    needed, at_once = np.zeros(len(found.x), bool), len(found.plan.orders) // 2
    for _ in range(_MOST_TRIES):
        size = np.abs(found.x - controls.origin) / controls.stride
        untried = np.flatnonzero((size > 0) & ~needed)
        if len(found.plan.orders) <= _ALREADY_FEW or not untried.size:
            break
        dropped = np.zeros(len(size), bool)
        dropped[untried[size[untried].argsort(kind="stable")[: max(at_once, 1)]]] = True
        if shorter := without(found, dropped, found.search.following):
            found = shorter
        elif at_once <= 1:
            needed |= dropped
        at_once //= 2
    return found


def _balanced(found: Found, x: Floats, following: bool) -> Floats:
    """With the falls scaled to what is left of the rises and the shedding."""
    part = found.search.controls.part
    change_mw = x[part.units]
    if following or not (change_mw < 0).any():
        return x
    wanted_mw = change_mw[change_mw > 0].sum() + x[part.sheds].sum()
    x = x.copy()
    x[part.units] *= np.where(change_mw < 0, wanted_mw / -change_mw[change_mw < 0].sum(), 1.0)
    return np.asarray(np.maximum(x, found.search.controls.low))


def _is_higher(one: Found, other: Found) -> bool:
    """Whether the other leaves more buses above their band."""
    points = (replace(it.search, checkpoints=()).point(it.x) for it in (one, other))
    before, after = (it.states[0].voltages.high.sum() if it else 0 for it in points)
    return bool(after > before)


def _rounded(planner: Planner, state: State, found: Found, more: bool) -> Found | None:
    """Set points in thousandths, and then MW to match, each with room for its rounding.

    With `more`, further set points may move to make that room.
    """
    controls, step = found.search.controls, step_mw(state)
    origin, part = controls.origin, controls.part

    def stepped(
        x: Floats, where: slice, size: float, outward: bool, zero: Floats | float
    ) -> Floats:
        """`zero` is what the figure that is typed in counts from."""
        x, away = x.copy(), np.sign((x - origin)[where])
        steps = (x[where] + zero) / size
        steps = np.round(np.round(steps, 6) + 0.499999 * away * outward)
        low, high = (np.round((it[where] + zero) / size, 6) for it in (controls.low, controls.high))
        steps = np.clip(steps, np.ceil(low), np.floor(high))
        x[where] = np.where(away, np.round(steps * size, 6) - zero, x[where])
        return x

    unmoved, of_voltage = found.x == origin, np.arange(len(origin)) >= part.sets.start
    fixed = (unmoved & ~(of_voltage & more)) | controls.stepwise
    for margin in _COSTLY_MARGINS if found.shed_mw else _FREE_MARGINS:
        search = replace(found.search, frozen=fixed, margin=margin)
        if (roomy := search.run(found.x, polish=True)) is None:
            continue
        search = replace(search, frozen=unmoved | of_voltage)
        for outward in (False, True):
            x = stepped(roomy.x, part.sets, 1.0, outward, 0.0)
            if (point := search.run(x, polish=True)) is None:
                continue
            x = stepped(point.x, part.units, step, True, state.output_mw)
            rounded = Found.at(search, search.point(stepped(x, part.sheds, step, True, 0.0)))
            if rounded and planner.holds(state, rounded) and not _is_higher(found, rounded):
                return rounded
    return None
