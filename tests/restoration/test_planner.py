from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx

from dtess.restoration.planner import next_steps, plan_restoration
from dtess.restoration.starts import Starts, start_slots
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import MATPOWER

RULES = {"frequency": True, "restoration": True}


@pytest.mark.parametrize("seed", range(15))
def test_the_order_of_starts_is_that_of_brute_force(seed):
    random, slots = np.random.default_rng(seed), 7
    need_mw, rise_mw, most_mw = random.uniform([3, 10, 40], [12, 60, 150], (4, 3)).T
    cranking, earliest = random.integers(1, 4, 4), random.integers(0, 2, 4)
    starts = Starts(need_mw, cranking, rise_mw, most_mw, earliest, np.full(slots, 14.0))

    def energy(chosen):
        total = starts.supply_mw.copy()
        for unit, start in enumerate(chosen):
            for slot in range(start, slots) if start >= 0 else ():
                rising = slot - start - cranking[unit] + 1
                total[slot] += (
                    min(rising * rise_mw[unit], most_mw[unit]) if rising > 0 else -need_mw[unit]
                )
        return total.sum() if total.min() >= -1e-9 else -np.inf

    best = max(map(energy, product(*([-1, *range(first, slots)] for first in earliest))))
    assert energy(start_slots(starts)) == approx(best)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("rts79", {"conditions.critical_buses": [4, 5]}),
        ("rts79", {"rules.flow": "ac", "conditions.critical_buses": [5]}),
        ("rts79", {"rules.frequency": False}),
        (MATPOWER / "case118.m", {"conditions.black_start_units": [5, 28, 40]}),
    ],
    ids=["rts79", "ac", "without frequency", "case118"],
)
def test_all_is_restored_from_black_without_a_relay_acting(case, settings):
    study = load_study(case, {"rules": RULES} | settings)
    found = plan_restoration(
        study.simulator, study.simulator.apply(study.base, [Event(black_out=True)])
    )
    last = found.states[-1]
    assert found.left_mw == approx(0, abs=1e-3)
    assert (found.critical_s or 0) < 2 * 3600
    assert last.closed.all()
    assert not last.above_rating.any()
    for before, after in pairwise(found.states):
        assert after.losses.total <= before.losses.total + 1e-4
        assert not (before.closed > after.closed).any()
        assert not (before.unit_on > after.unit_on).any()
    assert not last.swing or 60 * (1 + last.swing.lowest[0]) > 59.3
    assert (
        0.3 < found.energy_mwh(found.done_s) / (study.base.load_mw.sum() * found.done_s / 3600) < 1
    )


def test_it_ends_with_what_the_damage_leaves():
    study = load_study("rts79", {"rules": RULES})
    state = study.simulator.apply(study.base, [Event(trip_branch=(4, 8), darken_bus=5)])
    found = plan_restoration(study.simulator, state)
    assert found.left_mw == approx(74)
    assert found.energy_mwh(7200) == approx(2 * 74, abs=71 * found.done_s / 3600)
    assert next_steps(study.simulator, state) == found.steps[:2]
    assert str(found.steps[0].orders[0]) in ("close branch 3", "close branch 9")


def test_load_that_a_hasty_dispatch_shed_comes_back_with_a_slower_one():
    study = load_study("rts79-stressed", {"rules.restoration": True})
    simulator, state = study.simulator, study.simulator.apply(study.base, study.file.events)
    state = simulator.execute(state, simulator.plan(state, 480).orders)
    found = plan_restoration(simulator, state)
    assert (state.losses.total, found.left_mw) == approx((28.84, 0), abs=0.005)
    assert not simulator.at_rest(found.states[-1]).above_rating.any()
