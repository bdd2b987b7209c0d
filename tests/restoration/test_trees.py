"""Trees with restoration, on a chain of three buses whose figures can be worked by hand."""

import pytest
from pytest import approx

import dtess
from dtess.results.story import happening
from tests.support import play, write_grid

PLANNED = {"restoration": True, "restoration_time": "planned"}


def chain(*units):
    return write_grid(
        "bus,load_mw 1,0 2,200 3,100",
        "from_bus,to_bus,x_pu 1,2,0.05 2,3,0.05",
        " ".join(units or ["bus,output_mw,max_mw,black_start 1,220,400,1 2,20,20,0 3,60,200,0"]),
    )


@pytest.mark.parametrize(
    ("later", "left_mw"),
    [({"trip_unit": 1}, 300), ({"trip_branch": 2}, 100), ({"trip_unit": 2}, 0)],
)
def test_what_is_damaged_after_a_blackout_counts(later, left_mw):
    result = play(chain(), 0.1, {"black_out": True}, {"at": "1min"} | later, **PLANNED)
    assert result.restored.left_mw == approx(left_mw)


def test_the_energy_until_a_sequence_ends_counts():
    nothing = {"at": "5h", "change_load": {"scale": 1.0}}
    result = play(chain(), 0.1, {"darken_bus": 3}, nothing, **PLANNED)
    assert 500 <= result.restored.energy_mwh < 520


@pytest.mark.parametrize("frequency", [False, True])
def test_load_gives_way_so_that_a_unit_can_be_cranked(frequency):
    grid = chain("bus,output_mw,max_mw 1,10,10 2,290,290 3,0,200")
    rules = PLANNED | {"frequency": frequency}
    settings = {"rules": rules, "conditions.units_off": [3], "events": [{"trip_unit": 1}]}
    assert dtess.run(grid, 0.1, settings=settings, store=None).restored.left_mw == 0


def test_a_neighbor_energizes_its_own_bus():
    grid = chain("bus,output_mw,max_mw,external 1,300,10000,1")
    restored = play(grid, 0.1, {"black_out": True}, **PLANNED).restored
    assert (restored.left_mw, restored.energy_mwh) == approx((0, 300 * 15.5 / 60), abs=5)


def test_a_unit_that_trips_below_its_minimum_is_named():
    grid = chain("bus,output_mw,max_mw,min_mw 1,150,400,140 3,150,400,140")
    result = play(grid, 0.1, {"change_load": {"scale": 0.9}}, restoration=True)
    assert happening(result.nodes[0]).endswith("unit 1 trips")


def test_doubtful_minima_and_ignored_settings_get_a_warning():
    grid = chain("bus,output_mw,max_mw,min_mw 1,150,400,200 3,150,200,300")
    rules = {"restoration": True, "frequency_control": {"nominal_hz": 50}}
    warnings = " ".join(play(grid, 0.1, {"trip_unit": 2}, **rules).warnings)
    for words in ("unit 2 min_mw is above", "without frequency = true"):
        assert words in warnings
