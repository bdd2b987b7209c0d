from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.adequacy.job import System
from dtess.adequacy.year import Year
from dtess.study.definition import load_study
from tests.adequacy.enumeration import Ring
from tests.support import SLACK, quirky_grid, refused, write_grid


def composite(study, *operator, **keywords):
    return dtess.adequacy(study, *operator, store=None, **keywords)


def agrees(result, lolp, eens_mwh):
    error = result.standard_error
    assert result.lolp == approx(lolp, abs=3.5 * error.lolp)
    assert result.eens_mwh_per_year == approx(eens_mwh, abs=3.5 * error.eens_mwh_per_year)


@pytest.mark.parametrize(("scale", "path"), [(1.0, "sparse"), (1.0, "tuned"), (0.7, "plain")])
def test_every_state_sheds_the_least_load(scale, path, request):
    if path == "tuned":
        request.getfixturevalue("always_tuned")
    study = load_study(Ring().write(), SLACK, "plain" if path == "plain" else "sparse")
    steady, (out, _, loss_mw) = System(study, Year()).steady, Ring().states(scale)
    states = [steady.at(tuple(np.flatnonzero(each).tolist()), scale) for each in out]
    assert [state.losses.total for state in states] == approx(loss_mw, abs=1e-5)
    assert [(it.demand_mw - it.load_mw).sum() for it in states] == approx(loss_mw, abs=1e-5)


def test_the_sample_agrees_with_full_enumeration():
    ring = Ring()
    result, (out, probability, loss_mw) = composite(ring.write()), ring.states()
    agrees(result, *ring.indices())
    assert result.standard_error.eens_mwh_per_year <= 0.01 * result.eens_mwh_per_year
    assert sum(bus.eens_mwh_per_year for bus in result.buses) == approx(result.eens_mwh_per_year)
    names = [f"unit {k}" for k in (1, 2, 3)] + [f"branch {k}" for k in range(1, 6)]
    assert result.outages[0].event == "unit 1"
    for row in result.outages:
        up = ~out[:, names.index(row.event)]
        gone_mw = probability @ loss_mw - np.average(loss_mw[up], weights=probability[up])
        assert row.eens_mwh_per_year == approx(8760 * gone_mw, abs=4 * row.estimate.standard_error)
    for row in result.overlaps:
        share = np.minimum(out.sum(axis=1), 3) == row.components_out
        exact_mwh = 8760 * probability[share] @ loss_mw[share]
        assert row.eens_mwh_per_year == approx(
            exact_mwh, abs=4 * row.estimate.standard_error + 1e-6
        )


def test_losses_that_plain_sampling_would_never_see_are_measured():
    ring = Ring(rarer=1000)
    lolp, eens_mwh = ring.indices(0.5)
    assert lolp < 1e-7
    result = composite(ring.write(), settings={"conditions.load_scale": 0.5}, precision=0.03)
    agrees(result, lolp, eens_mwh)
    assert result.precise
    assert result.samples < 20_000


def test_load_levels_are_sampled_with_the_states():
    ring = Ring()
    result = composite(ring.write(), load_levels=[0.7, 1], precision=0.02)
    agrees(result, *(ring.indices(0.7) + ring.indices()) / 2)


def test_rts79_at_peak_agrees_with_the_published_study():
    result = composite("rts79")
    assert result.lolp == approx(0.084, abs=0.003)
    assert 127_000 < result.eens_mwh_per_year < 135_000
    assert {row.event for row in result.outages[:3]} == {"unit 23", "unit 24", "unit 33"}


def test_elements_fail_whole_and_links_fail_and_what_lacks_data_is_named():
    grid = write_grid(
        "bus,load_mw 1,0 2,10 3,20 4,40",
        "from_bus,to_bus,x_pu,element,outages_per_year,repair_h 1,2,0.1,T,8.76,100 1,3,0.1,T,,",
        "bus,output_mw,max_mw 1,70,100",
        links="from_bus,to_bus,set_mw,outages_per_year,repair_h 1,4,40,8.76,250",
    )
    result = composite(grid, precision=0.02)
    agrees(result, 1 - 10 / 11 * 0.8, 8760 * (30 / 11 + 40 * 0.2))
    for bus, lolp in zip(result.buses, (0.2, 1 / 11, 1 / 11), strict=True):
        assert bus.lolp == approx(lolp, abs=3.5 * bus.standard_error.lolp)
    assert [bus.bus for bus in result.buses] == [4, 3, 2]
    assert result.without_data == ("unit 1",)
    assert any("never to fail" in line and "unit 1" in line for line in result.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_quirky_grids_end_balanced_and_within_their_ratings(seed):
    study = load_study(quirky_grid(seed))
    units = replace(study.grid.units, mttf_h=np.full(len(study.grid.units), 9.0))
    units = replace(units, mttr_h=units.mttf_h)
    system = System(replace(study, grid=replace(study.grid, units=units)), Year())
    for out in np.random.default_rng(seed).random((40, len(system.components))) < 0.2:
        state = system.steady.at(tuple(np.flatnonzero(out).tolist()), 1.1)
        assert not state.above_rating.any()
        assert state.injection_mw(study.grid).sum() == approx(0, abs=1e-5)
        assert state.losses.total == approx((state.demand_mw - state.load_mw).sum(), abs=1e-5)


def test_a_state_without_a_solution_is_reported_and_widens_the_interval():
    grid = write_grid(
        "bus,load_mw 1,0 2,50",
        "from_bus,to_bus,x_pu,outages_per_year,repair_h 1,2,0.1,0, 1,2,-0.1,0, 1,2,0.2,8.76,250",
        "bus,output_mw,max_mw 1,50,100",
    )
    result = composite(grid, samples=2000)
    assert (result.eens_mwh_per_year, result.failed[0].out) == (0, "branch 3")
    assert result.upper.eens_mwh_per_year == approx(0.2 * 50 * 8760, rel=0.15)
    assert "could not be computed" in result.warnings[-1]


def test_a_sample_that_ends_early_says_so():
    result = composite(Ring().write(), samples=130)
    assert (result.samples, result.precise) == (130, False)
    assert any("--samples" in line for line in result.warnings)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"level": "generaton"}, "generation"),
        ({"precision": 5}, "0.02"),
        ({"precision": float("nan")}, "--precision"),
        ({"samples": 1.5}, "--samples"),
        ({"seed": -1}, "--seed"),
        ({"workers": 0}, "--workers"),
        ({"load_profile": "rts79-yaer"}, "rts79-year"),
        ({"level": "generation", "operator": 0.1}, "--level composite"),
        ({"resume": True}, "--no-record"),
    ],
)
def test_bad_input_is_refused(keywords, words):
    assert words in refused(composite, "rts79", **keywords)
