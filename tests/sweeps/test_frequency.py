"""Sweeps with frequency, and with the planner's time of restoration."""

from pytest import approx

import dtess
from tests.support import refused, write_grid

ON = {"rules.frequency": True}


def test_a_sweep_gives_the_lowest_frequency_and_the_relays_shedding():
    result = dtess.sweep("rts79", 0.1, events="units", settings=ON)
    shed = {it.event: it.loss_by_cause_mw.frequency_shedding for it in result.events}
    assert {name: mw for name, mw in shed.items() if mw} == approx(
        {"unit 23": 285, "unit 24": 285, "unit 33": 142.5}
    )
    assert result.lowest_frequency_hz == approx(59.05, abs=0.005)
    assert result.windows.on_frequency == 3
    assert dtess.show(result.id).to_dict() == result.to_dict()
    assert {"lowest_frequency_hz", "frequency_shedding_mw"} <= {*result.to_frame()}


def test_over_load_levels_the_lowest_frequency_is_that_of_any():
    result = dtess.sweep(
        "rts79", 0.1, events="units", load_levels=[0.8, 1], settings=ON, store=None
    )
    assert result.lowest_frequency_hz == approx(59.05, abs=0.005)


def test_energy_follows_from_the_damage():
    # Without branch 1, the other one trips at once, and may be closed after five minutes. Then 50
    # of the 80 MW fit. Without branch 3, bus 3 waits for the repair.
    grid = write_grid(
        "bus,load_mw 1,0 2,80 3,10",
        "from_bus,to_bus,x_pu,continuous_mw,outages_per_year,repair_h"
        " 1,2,0.1,100,1,10 1,2,0.1,50,1,10 1,3,0.1,50,2,6",
        "bus,output_mw,max_mw 1,90,200",
    )
    rules = {"restoration": True, "restoration_time": "planned"}
    result = dtess.sweep(grid, 0.1, settings={"rules": rules})
    rows = {it.event: it for it in result.events}
    assert rows["branch 3"].energy_not_supplied_mwh_per_year == approx(2 * 10 * 6)
    restored = rows["branch 1"].restored
    assert restored.left_mw == approx(30, abs=0.5)
    assert 50 * 5 / 60 <= restored.energy_mwh < 50 * 20 / 60
    expected_mwh = restored.energy_mwh + 10 * restored.left_mw
    assert rows["branch 1"].energy_not_supplied_mwh_per_year == approx(expected_mwh)
    assert dtess.repeat(result.id).energy_not_supplied_mwh_per_year == approx(120 + expected_mwh)
    assert "restoration = true" in refused(
        dtess.sweep, grid, settings={"rules.restoration_time": "planned"}
    )


def test_what_leaves_the_frequency_out_says_so():
    assert "rules.frequency=false" in refused(dtess.adequacy, "rts79", settings=ON)
    assert "no frequency" in " ".join(dtess.screen("rts79", settings=ON).warnings)
    assert "no frequency" in " ".join(dtess.flow("rts79", trip_unit=23, settings=ON).warnings)
