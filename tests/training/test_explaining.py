"""Hints on grids whose right plan is plain to see."""

import dtess
from dtess.study.definition import load_study
from dtess.training.checking import concerns, stakes_of
from tests.support import twin_lines, write_grid

TIMELY = {"rules.allowable.critical": "6min", "events": [{"at": "10s", "trip_branch": 1}]}


def many_small_units():
    """Twenty units of 2 MW behind the lines must all rise, and those before them must not."""
    far = " ".join(f"{bus},0,2" for bus in range(3, 23))
    return write_grid(
        "bus,load_mw,reference 1,0,1 2,139,0 " + " ".join(f"{bus},0,0" for bus in range(3, 23)),
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,100 1,2,0.1,100 "
        + " ".join(f"2,{bus},0.1,50" for bus in range(3, 23)),
        f"bus,output_mw,max_mw {'1,6,100 ' * 20} 1,19,100 {far}",
    )


def hinted(grid):
    desk = dtess.exercise(grid, settings=TIMELY, store=None)
    desk.wait(20)
    return desk.hint()


def test_a_plan_too_long_to_type_is_named_with_a_quicker_one():
    grid = many_small_units()
    assert "Quicker to type, but with 39.5 MW shed: shed 39.5 MW at bus 2." in hinted(grid)
    study = load_study(grid, TIMELY)
    assert "asks too much" in concerns(study, stakes_of(study))[-1]


def test_a_unit_that_only_follows_the_shedding_gets_no_credit():
    hint = hinted(twin_lines(load=150))
    assert "takes power off" not in hint
    assert "Units at bus 1 come down only to keep the balance" in hint
