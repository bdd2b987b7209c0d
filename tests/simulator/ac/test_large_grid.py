"""Large grids that mislead a search for the nose."""

import numpy as np
import pandapower.networks
import pytest
from pytest import approx

from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import MATPOWER

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    rules = {"flow": "ac", "balancing": "slack", "voltage": {"retakes": 0}}
    return load_study(pandapower.networks.case9241pegase(), {"rules": rules})


@pytest.mark.parametrize(("branch", "pandapowers_pu"), [(7838, 0.675937), (7997, 0.638729)])
def test_a_low_voltage_past_a_resonance_is_no_collapse(study, branch, pandapowers_pu):
    after = study.simulator.apply(study.base, [Event(trip_branch=branch)])
    assert after.voltages.voltage_pu.min() == approx(pandapowers_pu, abs=1e-6)
    assert after.closed.sum() == study.base.closed.sum() - 1


def test_a_station_that_cannot_get_its_output_out_trips_and_no_far_load_is_shed(study):
    """The branch takes 869 MW from the station. Elsewhere a bus always stands at 0.77 pu."""
    after = study.simulator.apply(study.base, [Event(trip_branch=3823)])
    (stopped,) = np.flatnonzero(study.base.unit_on & ~after.unit_on)
    assert study.base.output_mw[stopped] == approx(866, abs=1)
    assert after.losses.total < 5


def test_without_retakes_a_unit_may_stay_at_its_limit_as_in_matpower():
    """MATPOWER solves it with `enforce_q_lims`, and leaves units far above their set points."""
    rules = {"flow": "ac", "balancing": "slack", "voltage": {"retakes": 0}}
    study = load_study(MATPOWER / "case_ACTIVSg10k.m", {"rules": rules})
    assert study.base.voltages.voltage_pu.min() == approx(0.923393, abs=1e-6)
