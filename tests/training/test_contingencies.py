"""The next outage and the editor's list, against brute force and hand calculation."""

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.ac.engine import AcSimulator
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps import tuning
from dtess.training import contingencies, next_outage, suggestions
from dtess.training.checking import concerns, stakes_of
from dtess.training.session import NotAllowedError
from tests.support import MATPOWER, cancelling_reactances, quirky_grid, twin_lines, write_grid

TIMELY = {"rules.allowable": {"long": "15min", "short": "10min", "critical": "6min"}}


@pytest.fixture(params=["one by one", "in blocks"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(tuning, "LARGE", 0 if request.param == "in blocks" else 10**12)
    monkeypatch.setattr(contingencies, "MOST_OUTAGES", 1000)
    monkeypatch.setattr(contingencies, "MOST_BRANCHES", 1000)


def sit(study, **settings):
    return dtess.exercise(study, settings=settings, store=None)


def table(outages):
    return {
        (it.kind, it.numbers[0]): {at.branch: at.loading_percent for at in it.overloads}
        for it in outages
    }


@pytest.mark.parametrize("seed", range(6))
def test_every_outage_agrees_with_tripping_it(either_way, seed):
    folder = quirky_grid(seed)
    study, found = load_study(folder, solver="plain"), sit(folder, **TIMELY).contingencies()
    grid, base = study.grid, study.base
    trips = [("branch", its[0]) for its in grid.outages(base.closed)]
    trips += [("unit", k + 1) for k in np.flatnonzero(base.unit_on).tolist()]
    trips += [("link", k + 1) for k in np.flatnonzero(base.working_links(grid)).tolist()]
    limit = np.where(base.above_rating, base.loading + 0.01, 1.0)
    overloading, cutting, harm = {}, {}, {}
    for kind, number in trips:
        after = study.simulator.apply(base, [Event(**{f"trip_{kind}": number})])
        if rows := np.flatnonzero(after.loading > limit + 1e-7).tolist():
            overloading[kind, number] = approx({k + 1: 100 * after.loading[k] for k in rows})
            harm[kind, number] = (after.loading / limit).max().round(6)
        if (lost_mw := after.losses.total - base.losses.total) > 1e-6:
            cutting[kind, number] = approx(lost_mw)
    assert found.checked == len(trips)
    assert table(found.overloading) == overloading
    assert {(it.kind, it.numbers[0]): it.lost_mw for it in found.cutting} == cutting
    assert [harm[key] for key in table(found.overloading)] == sorted(harm.values(), reverse=True)
    assert {it.branch - 1 for it in found.standing} == set(np.flatnonzero(base.above_rating))


def test_a_frozen_reading_counts_in_place_of_the_flow(either_way):
    """Three equal lines carry 70 MW each, then 90, and the first goes on showing 70."""
    desk = sit(
        write_grid(
            "bus,load_mw 1,0 2,210",
            "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,100 1,2,0.1,100 1,2,0.1,100",
            "bus,output_mw,max_mw 1,210,500",
        )
    )
    desk.inject(freeze_measurement=1)
    desk.inject(change_load={"by_mw": 60})
    assert table(desk.contingencies().overloading) == {
        ("branch", 1): approx({2: 125, 3: 125}),
        ("branch", 2): approx({1: 115, 3: 135}),
        ("branch", 3): approx({1: 115, 2: 135}),
    }
    previewed = desk.contingencies(dtess.Order("shed_load", 2, 30))
    assert table(previewed.overloading)["branch", 1] == approx({2: 110, 3: 110})
    assert table(previewed.overloading)["branch", 2] == approx({3: 120})


def test_during_a_ramp_the_outage_is_what_tripping_it_then_would_do(either_way):
    desk = sit(twin_lines(load=150, local_mw=80, ramp=6), **TIMELY)
    desk.order(dtess.Order("set_unit", 2, 60))
    desk.wait(120)
    assert table(desk.contingencies().overloading)["branch", 1] == approx({2: 150 - 12})


def test_a_preview_tells_what_its_orders_cure_and_what_they_worsen():
    desk = sit(twin_lines(load=150, local_mw=80))
    assert table(desk.contingencies().overloading)["branch", 1] == approx({2: 150})
    eased = desk.contingencies(dtess.Order("set_unit", 2, 30)).overloading[0].overloads[0]
    assert (eased.loading_percent, eased.without_orders_percent) == approx((120, 150))
    cured = desk.contingencies(dtess.Order("set_unit", 2, 60))
    assert (cured.overloading_count, [*table(cured.cured)]) == (0, [("branch", 1), ("branch", 2)])
    opened = desk.contingencies(dtess.Order("open_branch", 1))
    assert [(it.branch, it.loading_percent) for it in opened.standing] == [(2, approx(150))]
    cut = next(it for it in opened.cutting if it.kind == "branch")
    assert (cut.numbers, cut.lost_mw, cut.without_orders_mw) == ((2,), approx(70), 0)
    assert opened.cured == ()
    assert not [entry for entry in desk.finish().log if entry.kind == "preview"]


def test_an_assessment_has_the_analysis_without_previews():
    desk = dtess.exercise(twin_lines(), assessment=True, store=None)
    assert desk.contingencies().overloading_count == 2
    with pytest.raises(NotAllowedError, match="assessment"):
        desk.contingencies(dtess.Order("shed_load", 2, 30))


def test_an_outage_without_a_solution_is_named():
    assert sit(cancelling_reactances()).contingencies().unsolved == ("branch 3",)


@pytest.mark.parametrize("large_buses", [0, 1000])
def test_a_good_outage_makes_an_exercise_with_that_much_at_stake(monkeypatch, large_buses):
    monkeypatch.setattr(suggestions, "_LARGE_BUSES", large_buses)
    settings = TIMELY | {"conditions.derive_ratings": 1.5}
    found = suggestions.suggestions(load_study(MATPOWER / "case57.m", settings)).outages
    assert found[2].good
    for it in found[:3]:
        events = {"events": [{f"trip_{it.kind}": it.number}]}
        study = load_study(MATPOWER / "case57.m", settings | events)
        at_stake = stakes_of(study)
        assert concerns(study, at_stake) == []
        assert at_stake.idle.peak_loss_mw == approx(it.ignored_mw)
        assert at_stake.best.peak_loss_mw <= it.at_once_mw + it.shed_mw + 1e-3
        assert next(e.time_s for e in at_stake.idle_play.log if e.kind == "trip") == it.window_s


def test_a_preview_gets_no_credit_for_ramps_that_are_under_way():
    desk = sit(twin_lines(load=150, local_mw=80, ramp=6), **TIMELY)
    desk.order(dtess.Order("set_unit", 2, 30))
    desk.wait(10)
    found = desk.contingencies(dtess.Order("shed_load", 2, 5))
    eased = found.overloading[0].overloads[0]
    assert (eased.loading_percent, eased.without_orders_percent) == approx((115, 120))
    assert found.time_s == 10


def test_a_preview_opens_a_frozen_branch_with_the_flow_that_it_shows():
    """Three equal lines carry 90 MW each, and the first shows 70. Two would seem to carry 125."""
    desk = sit(
        write_grid(
            "bus,load_mw 1,0 2,210",
            "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,130 1,2,0.1,130 1,2,0.1,130",
            "bus,output_mw,max_mw 1,210,500",
        )
    )
    desk.inject(freeze_measurement=1)
    desk.inject(change_load={"by_mw": 60})
    seen = desk.preview(dtess.Order("open_branch", 1))
    assert [branch.flow_mw for branch in seen.branches] == approx([0, 125, 125])
    assert seen.warnings[0].startswith("No overload is left")


def listed(outages):
    return {(it.kind, it.numbers[0]): it for it in outages}


@pytest.mark.parametrize("remembered", [60, 0], ids=["one by one", "in a batch"])
def test_under_ac_the_list_has_the_voltages_and_collapses_that_tripping_gives(
    monkeypatch, remembered
):
    monkeypatch.setattr(next_outage, "_REMEMBERED_BUSES", remembered)
    monkeypatch.setattr(contingencies, "MOST_OUTAGES", 1000)
    monkeypatch.setattr(contingencies, "MOST_BRANCHES", 1000)
    desk = sit("voltage-sag")
    desk.wait(20)
    simulator, now = desk._session.timeline.simulator, desk._session.state
    was, found, expected, collapsing = now.ac.voltage_pu, desk.contingencies(), {}, set()
    trips = [("branch", k + 1) for k in np.flatnonzero(now.closed).tolist()]
    for kind, number in trips + [("unit", k + 1) for k in np.flatnonzero(now.unit_on).tolist()]:
        after = simulator.apply(now, [Event(**{f"trip_{kind}": number})])
        pu = after.ac.voltage_pu
        low = (pu > 0) & (pu < np.where(was < 0.95, was - 0.005, 0.95) - 1e-6)
        if buses := {k + 1: pu[k] for k in np.flatnonzero(low | (pu > 1.05 + 1e-6)).tolist()}:
            expected[kind, number] = approx(buses, abs=1e-6)
        if after.losses.voltage_collapse:
            collapsing.add((kind, number))
    straining = listed(found.straining)
    voltages = {key: {at.bus: at.voltage_pu for at in it.voltages} for key, it in straining.items()}
    assert voltages == expected
    assert collapsing
    assert {*listed(found.straining[: len(collapsing)])} == collapsing
    assert {key for key, it in straining.items() if it.collapses} == collapsing
    assert {it.bus for it in found.standing_voltages} == {3, 24}

    helped = desk.contingencies(dtess.Order("connect_shunt", 2), dtess.Order("connect_shunt", 3))
    assert not helped.standing_voltages
    assert helped.cured
    assert not {*listed(helped.cured)} & {*listed(helped.straining)}


def test_an_unsettled_outage_is_named_and_counts_in_no_list(monkeypatch):
    desk = sit("voltage-sag")
    assert ("branch", 27) in listed(desk.contingencies().straining)
    settle = AcSimulator.settle

    def failing(self, state, ordered=False):
        if not state.unit_on[22]:
            raise UnsettledError("it cannot tell")
        return settle(self, state, ordered)

    monkeypatch.setattr(AcSimulator, "settle", failing)
    found = desk.contingencies()
    assert found.unsolved == ("unit 23",)
    assert ("unit", 23) not in listed(found.overloading + found.cutting + found.straining)


def test_under_ac_a_frozen_reading_misleads_the_list():
    desk = sit("rts79-ac")
    desk.wait(1)
    desk.inject(freeze_measurement=[23])
    desk.inject(change_load={"bus": 14, "by_mw": -60})
    session = desk._session
    error = abs(session.state.shown_mw[22]) - abs(session.state.flow_mw[22])
    true = session.timeline.simulator.apply(session.state, [Event(trip_branch=29)])
    seeming = table(desk.contingencies().overloading)["branch", 29][23]
    assert error > 10
    assert seeming == approx(100 * (abs(true.flow_mw[22]) + error) / true.continuous_mw[22])
