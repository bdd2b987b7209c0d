from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dtess.grid.formats.choice import read_grid
from dtess.simulator.ac.engine import AcSimulator
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.state import unsettled
from tests.support import MATPOWER


def voltages_pu(grid):
    voltage = {"reactive_limits": False}
    rules = Rules.model_validate({"flow": "ac", "balancing": "slack", "voltage": voltage})
    return AcSimulator(grid, rules).started(unsettled(grid), Conditions()).voltages.voltage_pu


@pytest.mark.parametrize("name", ["case300", "case1888rte", "case3012wp"])
def test_stored_voltages_are_not_needed(name):
    """From a flat start, plain Newton steps do not solve the last two."""
    grid = read_grid(str(MATPOWER / f"{name}.m"))
    blank = replace(grid.buses, solved_pu=np.full(len(grid.buses), np.nan))
    assert voltages_pu(replace(grid, buses=blank)) == approx(voltages_pu(grid), abs=1e-8)
