"""MATPOWER's RTS-24 under slack balancing, against PYPOWER's Newton and pandapower."""

import json
from pathlib import Path

import pytest
from pytest import approx

import dtess
from tests.support import MATPOWER, SLACK
from tests.voltages import AC

EXPECTED = json.loads((Path(__file__).parent / "case24.json").read_text("utf-8"))
CASE = MATPOWER / "case24_ieee_rts.m"


@pytest.mark.parametrize("outage", EXPECTED)
def test_voltages_limits_and_losses(outage):
    noun, _, number = outage.partition(" ")
    trips = {f"trip_{noun}": int(number)} if number else {}
    result, expected = dtess.flow(CASE, settings=AC | SLACK, **trips), EXPECTED[outage]
    assert [bus.voltage_pu for bus in result.buses] == approx(expected["voltage_pu"], abs=1e-8)
    limited = [bus.bus for bus in result.buses if bus.at_reactive_limit]
    assert limited == expected["buses_at_reactive_limit"]
    assert result.network_losses_mw == approx(expected["network_losses_mw"], abs=1e-5)


def test_without_the_cable_and_with_its_reactor_there_is_no_solution():
    result = dtess.flow(CASE, settings=AC | SLACK, trip_branch=10)
    assert result.loss_by_cause_mw.voltage_collapse == approx(136 - result.buses[5].load_mw)
    assert result.loss_mw > 0
