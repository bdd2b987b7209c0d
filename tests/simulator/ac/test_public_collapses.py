"""Collapses in public grids shed load at their cause, however the units start."""

import numpy as np
import pytest
from pytest import approx

from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import MATPOWER


def shed_mw(case, load, retakes, **trip):
    settings = {"rules.flow": "ac", "rules.voltage.retakes": retakes, "conditions.load_scale": load}
    study = load_study(MATPOWER / case, settings)
    mw = study.base.load_mw - study.simulator.apply(study.base, [Event(**trip)]).load_mw
    return {int(study.grid.buses.bus[k]): mw[k] for k in np.flatnonzero(mw > 5)}


@pytest.mark.parametrize("retakes", [0, 3])
def test_a_unit_that_stood_at_its_limit_holds_its_own_island(retakes):
    """Bus 20 takes 680 MW at the case's load, and its one unit gives 508 less the losses."""
    shed = shed_mw("case39.m", 1.04, retakes, trip_branch=32)
    assert shed == {20: approx(1.04 * 680 - 508, abs=3)}


@pytest.mark.parametrize("retakes", [0, 3])
@pytest.mark.parametrize(
    ("trip", "cut_off"), [({"trip_branch": 116}, {63, 526}), ({"trip_unit": 31}, {191, 192, 225})]
)
def test_only_the_pocket_that_has_lost_its_supply_is_shed(retakes, trip, cut_off):
    assert set(shed_mw("case300.m", 1.01, retakes, **trip)) == cut_off
