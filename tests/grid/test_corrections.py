"""What every reader puts right, and says."""

import pytest
from pytest import approx

import dtess
from tests.support import flows, refused, twin_lines, write_grid


def said(study, words):
    return [line for line in dtess.flow(study).warnings if words in line]


def radial(load_mw=60, output_mw=60, x_pu=0.1, shift_deg=0):
    return write_grid(
        f"bus,load_mw 1,0 2,{load_mw}",
        f"from_bus,to_bus,x_pu,shift_deg,name 1,2,{x_pu},{shift_deg},coupler",
        f"bus,output_mw,max_mw 1,{output_mw},200",
    )


@pytest.mark.parametrize("shift_deg", [0, 30])
def test_a_branch_without_reactance_carries_its_load_and_is_named(shift_deg):
    grid = radial(x_pu=0, shift_deg=shift_deg)
    assert flows(dtess.flow(grid)) == approx([60])
    assert said(grid, "without reactance")[0].endswith("branch 1 (coupler).")


def test_a_grid_without_load_says_so():
    assert said(radial(load_mw=0), "has no load")


@pytest.mark.parametrize(
    ("output_mw", "words"),
    [(15, "fall short of the 60 MW of demand by 45 MW"), (100, "exceed the 60 MW of demand by 40")],
)
def test_outputs_far_from_the_demand_are_pointed_out(output_mw, words):
    assert said(radial(output_mw=output_mw), words)


def test_the_losses_of_a_solved_case_are_no_imbalance():
    assert not said(radial(output_mw=63), "demand")


def test_an_emergency_rating_below_the_continuous_one_names_its_branch():
    (warning,) = said(twin_lines(ratings="100,80,150"), "emergency rating")
    assert "branches 1, 2 is below the continuous one" in warning


def test_a_placeholder_is_no_emergency_rating():
    branch = dtess.flow(twin_lines(ratings="100,9999,99999")).branches[0]
    assert (branch.lte_mw, branch.ste_mw) == (120, 125)


def test_a_column_of_kinds_does_not_trip_all_lines_together_unseen():
    def parallel(lines):
        branches = "from_bus,to_bus,x_pu,element" + " 1,2,0.1,line" * lines
        return write_grid("bus,load_mw 1,0 2,5", branches, "bus,output_mw,max_mw 1,5,9")

    assert said(parallel(2), "trip together: 1+2 (line)")
    assert "13 branches would trip together" in refused(dtess.flow, parallel(13))


def test_an_lte_that_an_assumed_ste_cuts_down_is_pointed_out():
    assert said(twin_lines(ratings="100,140,0"), "lowers the given LTE of branches 1, 2")
