from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

import dtess
from tests.support import refused, write, write_grid


def generation(study, **keywords):
    return dtess.adequacy(study, level="generation", store=None, **keywords)


def one_bus(load_mw, sizes_mw, more=""):
    """Each unit is out a tenth of the time."""
    units = " ".join(f"1,0,{mw},900,100" for mw in sizes_mw)
    return write_grid(
        f"bus,load_mw 1,0 2,{load_mw}",
        "from_bus,to_bus,x_pu 1,2,0.1",
        f"bus,output_mw,max_mw,mttf_h,mttr_h {units} {more}",
    )


def test_rts79_over_its_year_has_the_published_indices():
    result = generation("rts79", load_profile="rts79-year")
    assert result.hours_per_year == 8736
    assert result.lole_h_per_year == approx(9.39418, abs=5e-6)
    assert result.eens_mwh_per_year == approx(1176.3, abs=0.05)
    assert result.lower == result.upper
    assert result.warnings == ()


def test_rts79_at_constant_peak_has_the_published_indices():
    result = generation("rts79")
    assert result.lolp == approx(0.08458, abs=5e-6)
    assert result.eens_mwh_per_year == approx(128_717, abs=0.5)


def test_a_few_units_of_any_size_are_exact():
    sizes = np.array([100 / 3, np.pi * 10, 17.123456789, 50])
    out = np.array([*product((0, 1), repeat=4)])
    chance, short = np.where(out, 0.1, 0.9).prod(axis=1), np.maximum(90 - (1 - out) @ sizes, 0)
    result = generation(one_bus(90, sizes))
    assert result.lolp == approx(chance @ (short > 0), rel=1e-12)
    assert result.eens_mwh_per_year == approx(8760 * chance @ short, rel=1e-12)


def test_capacity_that_equals_the_load_is_enough():
    assert generation(one_bus(0.8, [0.1, 0.7])).lolp == approx(1 - 0.81)


@pytest.mark.parametrize("load_mw", [22_000, 20_500])
def test_thousands_of_units_with_a_common_step_are_exact_far_into_the_tail(load_mw):
    result = generation(one_bus(load_mw, [12.35] * 2000))
    assert result.rounding_step_mw == 0
    assert result.lolp == approx(binom.cdf(load_mw // 12.35, 2000, 0.9), rel=1e-9, abs=0)


def test_rounding_is_named_and_its_bounds_hold_the_exact_indices():
    one, other, up = 10 * np.pi, 10 * np.e, np.arange(21)
    chance = np.outer(binom.pmf(up, 20, 0.9), binom.pmf(up, 20, 0.9))
    short = np.maximum(950 - np.add.outer(one * up, other * up), 0)
    result = generation(one_bus(950, [one, other] * 20))
    exact_mwh = 8760 * (chance * short).sum()
    assert result.lower.eens_mwh_per_year < exact_mwh < result.upper.eens_mwh_per_year
    assert result.eens_mwh_per_year == approx(exact_mwh, rel=1e-4)
    assert result.lolp == approx((chance * (short > 0)).sum())
    assert f"{result.rounding_step_mw:g} MW" in result.assumptions[-1]


def test_units_without_data_are_named_and_a_grid_without_any_is_refused():
    result = generation(one_bus(100, [60], "1,0,50,, 1,0,5,900,"))
    assert result.without_data == ("unit 2", "unit 3")
    assert "unit 2, unit 3" in result.warnings[-1]
    assert result.eens_mwh_per_year == approx(0.1 * 45 * 8760)
    assert "mttf_h" in refused(generation, one_bus(100, [], "1,0,150,,"))


def test_a_day_stands_for_a_year_and_conditions_count():
    profile = write("day.csv", "load_scale,duration_h\n0.5,18\n1,6\n")
    settings = {"conditions.units_out": [3], "conditions.load_scale": 2}
    result = generation(one_bus(50, [60, 60, 60]), load_profile=profile, settings=settings)
    assert result.lole_h_per_year == approx(8760 * (0.75 * 0.01 + 0.25 * 0.19))


def test_attached_equipment_is_out_as_long_as_its_model_says():
    """8.76 failures a year of 100 h, with a tenth of the repairs done again: 1 / 10 of the time."""
    model = {"model": "forced-outage", "failures_per_year": 8.76, "repair_time": "100h"}
    model["causes"] = [{"name": "slips", "human_error": 0.1}]
    settings = {"equipment": [{"units": [1], "model": model}]}
    assert generation(one_bus(50, [100]), settings=settings).lolp == approx(0.1)
    sampled = dtess.adequacy(one_bus(50, [100]), settings=settings, store=None)
    assert sampled.lolp == approx(0.1, abs=3 * sampled.standard_error.lolp)


def test_a_unit_that_is_never_repaired_is_not_taken_for_a_sound_one():
    grid = one_bus(50, [], "1,0,100,900,1e99")
    assert generation(grid).lolp == approx(1)
    assert "unit 1 is out more than 99.9%" in refused(dtess.adequacy, grid)
