"""Each remedy is held against a sweep of a study that is written with it in place."""

import re
from functools import partial
from pathlib import Path

import pytest
from pytest import approx

import dtess
from dtess.dispatcher.profiles import load_profile
from dtess.powerflow.dc import SolverError
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.rankings.drills import costliest_first, drill_for
from tests.support import refused, write, write_grid

CAUSES = [{"name": "p", "human_error": 0.1}]
LINE = {"model": "forced-outage", "failures_per_year": 2, "repair_time": "50h", "causes": CAUSES}
WEAR = {
    "model": "maintenance",
    "lifetime": "4380h",
    "human_error": 0.1,
    "damage_share": 1,
    "repair_time": "100h",
}
ATTACHED = {
    "equipment": {"branches": [1], "model": LINE},
    "protection": {"failure_probability": 0.02, "branches": [1, 2]},
    "jobs": {"failure_probability": 0.1, "per_year": 5, "trip_branch": 2, "repair_time": "1h"},
}
TWO_HOURS = {"rules.restoration_time": "2h"}


@pytest.fixture
def grid():
    """Branch 3 has no rate of its own."""
    return write_grid(
        "bus,load_mw 1,0 2,100 3,50",
        "from_bus,to_bus,x_pu,continuous_mw,lte_mw,ste_mw,outages_per_year,repair_h "
        "1,2,0.1,70,80,140,1,50 1,2,0.1,70,80,140,2,50 2,3,0.1,100,110,120,,",
        "bus,output_mw,max_mw,mttf_h,mttr_h 1,120,200,4000,20 3,30,100,2000,40",
    )


def attached(**changes):
    return {key: [it | {"name": key} | changes.get(key, {})] for key, it in ATTACHED.items()}


def with_remedy(of, keys):
    return attached() | {"remedies": [{"name": "mine", "of": of, "set": keys}]}


def swept(grid, settings, operator=0.1):
    rows = dtess.sweep(grid, operator, events="all", settings=settings, store=None).events
    names = ("risk_mw_per_year", "energy_not_supplied_mwh_per_year")
    return [sum(getattr(row, name) or 0 for row in rows) for name in names]


def mine(result):
    (row,) = (row for row in result.remedies if row.remedy == "mine")
    return row.removed_mw_per_year, row.removed_mwh_per_year


def warned(result, words):
    return any(words in line for line in result.warnings)


@pytest.mark.parametrize(
    ("table", "keys", "written"),
    [
        ("jobs", {"trip_branch": 3}, None),
        ("jobs", {"Trip-Branch": 3}, {"trip_branch": 3}),
        ("jobs", {"trip_bus": 2}, None),
        ("jobs", {"trip_unit": 1, "trip_branch": []}, None),
        ("jobs", {"per_year": 1, "name": "other"}, None),
        ("jobs", {"trip_share": 0.3}, None),
        ("jobs", {"failure_probability": 0.5}, None),
        ("jobs", {"repair_time": "9h"}, None),
        ("equipment", {"branches": [3]}, None),
        ("equipment", {"branches": [], "units": [1]}, None),
        ("equipment", {"repair_time": "9h"}, {"model": LINE | {"repair_time": "9h"}}),
        ("equipment", {"model.failures_per_year": 1}, {"model": LINE | {"failures_per_year": 1}}),
        ("equipment", {"model": WEAR}, None),
        ("protection", {"branches": [2]}, None),
        ("protection", {"units": [2]}, None),
        ("protection", {"bus": 2}, None),
        ("protection", {"failure_probability": 0.3}, None),
    ],
)
def test_a_remedy_removes_what_two_sweeps_differ_by(grid, table, keys, written):
    before, after = swept(grid, attached()), swept(grid, attached(**{table: written or keys}))
    assert before != approx(after)
    result = dtess.remedies(grid, 0.1, settings=with_remedy(table, keys))
    assert mine(result) == approx((before[0] - after[0], before[1] - after[1]))


def test_a_remedy_finds_its_model_from_the_study(grid):
    Path("far").mkdir()
    write("far/wear.toml", "\n".join(f"{key} = {value!r}" for key, value in WEAR.items()))
    write("far/study.toml", f"case = '../{Path(grid).name}'")
    settings = with_remedy("equipment", {"model": "wear.toml"})
    before, after = swept(grid, attached()), swept(grid, attached(equipment={"model": WEAR}))
    removed_mw, _ = mine(dtess.remedies("far/study.toml", 0.1, settings=settings))
    assert removed_mw == approx(before[0] - after[0])


def test_a_remedy_can_swap_the_operators_model(grid):
    fixed = {"model": "fixed", "failure_probability": 0.01}
    before, after = swept(grid, attached(), "operator-b"), swept(grid, attached(), 0.01)
    result = dtess.remedies(grid, "operator-b", settings=with_remedy("operator", fixed))
    assert mine(result)[0] == approx(before[0] - after[0])
    (change,) = dtess.whatif(grid, "operator-b", changes=fixed).changes
    assert change.expected_loss_mw == approx(dtess.sweep(grid, 0.01).total_expected_loss_mw)


@pytest.mark.parametrize("rule", [{"rules.horizon": "10min"}, {"rules.max_nodes": 3}, {}])
def test_sequences_that_are_cut_off_are_warned_of(grid, rule):
    settings = attached() | rule
    upper_mw = dtess.sweep(grid, 0.1, settings=settings).total_expected_loss_upper_mw
    tried = dtess.whatif(grid, 0.1, changes={"failure_probability": 0}, settings=settings)
    assert warned(tried, f"up to {upper_mw:,.1f} MW") == bool(rule)
    assert warned(dtess.remedies(grid, 0.1, settings=settings), "cut off") == bool(rule)
    indices = dtess.adequacy(grid, 0.1, settings=settings, samples=200, store=None)
    assert warned(indices, "cut off") == bool(rule)


def test_an_outage_that_cannot_be_computed_is_named(grid, monkeypatch):
    window_s = Simulator.window_s

    def failing(self, state):
        if not state.closed[1] and state.closed[0]:
            raise SolverError("singular")
        return window_s(self, state)

    monkeypatch.setattr(Simulator, "window_s", failing)
    for rank in (dtess.remedies, dtess.whatif):
        with pytest.raises(SolverError, match="branch 2 could not be computed: singular"):
            rank(grid, "operator-b")
    indices = dtess.adequacy(grid, 0.1, samples=200, store=None)
    assert warned(indices, "adds in them is unknown")
    assert any("when branch 2 fails next" in it.error for it in indices.failed)


def test_a_changed_repair_is_not_taken_at_face_value(grid):
    slow, quick = (
        with_remedy("equipment", {"repair_time": it}) | TWO_HOURS for it in ("1 year", "10h")
    )
    assert warned(dtess.remedies(grid, 0.1, settings=slow), "'mine' keeps branch 1 out of service")
    assert warned(dtess.remedies(grid, 0.1, settings=quick), "'mine' keeps branch 1 in service")
    assert not warned(dtess.remedies(grid, 0.1, settings=attached()), "keeps")
    result = dtess.remedies(grid, 0.1, settings=slow, by="dispatcher", samples=500, events="jobs")
    assert warned(result, "'mine' adds")
    assert warned(result, "--events jobs limits only")
    assert not warned(result, "precision")


def test_harm_from_more_visits_is_not_put_down_to_time_in_service(grid):
    """Visits that often damage the line, though briefly, spare it long repairs."""
    model = WEAR | {"lifetime": {"scale": "4380h", "shape": 3}, "human_error": 0.3}
    model |= {"damage_repair_time": "1h", "period": "2000h"}
    settings = attached(equipment={"model": model}) | TWO_HOURS
    settings["remedies"] = [{"name": "mine", "of": "equipment", "set": {"period": "700h"}}]
    before, after = (dtess.equipment.evaluate(model | {"period": it}) for it in ("2000h", "700h"))
    assert after.availability > before.availability
    assert after.outages_per_year > 1.5 * before.outages_per_year
    result = dtess.remedies(grid, 0.1, settings=settings)
    assert mine(result)[0] < -1
    assert not warned(result, "'mine' keeps")


@pytest.mark.parametrize(
    ("of", "keys", "words"),
    [
        ("equipment", {"repair_tme": "1h"}, "did you mean 'repair_time'"),
        ("equipment", {"failures_per_year": 0}, "failures_per_year"),
        ("jobs", {"trip_branch": 9}, "trip_branch"),
        ("protection", {"failure_probabilty": 0}, "did you mean 'failure_probability'"),
        ("operator", {"failure_probability": 2}, "out of range"),
    ],
)
def test_a_bad_remedy_is_named_and_fails_the_check(grid, of, keys, words):
    for command in (dtess.check, partial(dtess.remedies, operator=0.1)):
        message = refused(command, grid, settings=with_remedy(of, keys))
        assert "remedy 'mine'" in message
        assert words in message
        assert "--change" not in message


def test_the_check_does_not_know_the_operator(grid):
    for keys in ({"failure_probability": 0}, {"k_training": "expert"}, {"experience": "expert"}):
        assert not warned(dtess.check(grid, settings=with_remedy("operator", keys)), "remedy")


def test_what_has_no_effect_is_said(grid):
    result = dtess.remedies(grid, 0.1, seed=3)
    assert warned(result, "no remedy to try")
    assert warned(result, "--seed changes nothing")
    result.to_csv("none.csv")
    assert Path("none.csv").read_text("utf-8").split() == [
        "area,remedy,removed_mw_per_year,removed_mwh_per_year"
    ]
    assert warned(dtess.whatif(grid, "operator-b", events="script"), "has no events")
    assert "as a dict" in refused(dtess.whatif, grid, changes="k_stress")


@pytest.mark.slow
def test_the_drills_are_named_and_remove_what_two_sweeps_differ_by():
    result = dtess.remedies("rts79-stressed", "novice", events="branches")
    (note,) = (line for line in result.assumptions if line.startswith("The drills are of "))
    drilled = re.findall(r"branch \d+", note)
    before, after = (
        dtess.sweep("rts79-stressed", who, store=None).risk_mw_per_year
        for who in ("novice", load_profile("novice").changed({"drilled": drilled}))
    )
    (row,) = (it for it in result.remedies if it.remedy == "drills")
    assert len(drilled) == 3
    assert row.removed_mw_per_year == approx(before - after)


@pytest.mark.slow
def test_a_job_that_trips_one_branch_gets_that_branchs_drill():
    job = {"failure_probability": 0.1, "per_year": 2, "repair_time": "3h"}
    jobs = [job | {"name": f"j{k}", "trip_branch": k} for k in (7, 27)]
    settings = {"jobs": [*jobs, job | {"name": "both", "trip_branch": [7, 1]}]}
    given = {"events": "jobs", "settings": settings}
    result = dtess.remedies("rts79-stressed", "novice", **given)
    (note,) = (line for line in result.assumptions if line.startswith("The drills are of "))
    assert re.findall(r"branch \d+", note) in (["branch 7", "branch 27"], ["branch 27", "branch 7"])
    usual = {it.change: it for it in dtess.whatif("rts79-stressed", "novice", **given).changes}
    asked = {"drilled": ["branch 7", "branch 27"]}
    (own,) = dtess.whatif("rts79-stressed", "novice", changes=asked, **given).changes
    assert usual["drills"].expected_loss_mw == approx(own.expected_loss_mw)


def test_a_drill_is_named_as_a_profile_takes_it():
    lines = "1,2,0.1,", "1,2,0.1,tee", "2,3,0.1,", "1,3,0.1,", "1,3,0.1,", "2,3,0.1,tee"
    branches = " ".join(["from_bus,to_bus,x_pu,element", *lines])
    units = "bus,output_mw,max_mw 1,10,50 2,10,50 3,10,50"
    study = load_study(
        write_grid("bus,load_mw,reference 1,0,1 2,10,0 3,20,0", branches, units, "t")
    )
    trips = [{"trip_branch": 6}, {"trip_branch": [2, 6]}, {"trip_branch": [1, 2]}, {"trip_unit": 3}]
    trips.append({"trip_bus": 3, "trip_unit": 1})
    names = [drill_for(study, Event.model_validate(it)) for it in trips]
    assert names == ["branch 2", "branch 2", "", "unit 3", ""]
    amounts = [("unit 3", 3), ("branch 2", 2), ("", 9), ("branch 2", 2), ("unit 1", 0)]
    assert costliest_first(amounts) == ["branch 2", "unit 3"]


def test_the_loss_of_a_dc_link_gets_a_drill_that_is_recalled():
    """Without the link's 60 MW, a line of 100 MW carries 140."""
    grid = write_grid(
        "bus,load_mw 1,0 2,140",
        "from_bus,to_bus,x_pu,continuous_mw,lte_mw,ste_mw 1,2,0.1,100,120,150",
        "bus,output_mw,max_mw 1,140,300",
        "linked",
        "from_bus,to_bus,set_mw 1,2,60",
    )
    found = dtess.whatif(grid, "novice", events="links")
    (drills,) = (it for it in found.changes if it.change == "drills")
    drilled = load_profile("novice").changed({"drilled": ["link 1"]})
    swept = dtess.sweep(grid, drilled, events="links", store=None)
    assert drills.expected_loss_mw == approx(swept.total_expected_loss_mw)
    assert drills.expected_loss_mw < found.expected_loss_mw - 0.1


def test_an_element_is_drilled_under_any_of_its_branches():
    grid = write_grid(
        "bus,load_mw 1,0 2,140 3,0",
        "from_bus,to_bus,x_pu,continuous_mw,lte_mw,ste_mw,element "
        "1,2,0.1,100,120,150, 1,3,0.05,200,220,250,tee 3,2,0.05,200,220,250,tee",
        "bus,output_mw,max_mw 1,140,300",
        "tee",
    )
    people = [load_profile("novice").changed({"drilled": [f"branch {k}"]}) for k in (1, 2, 3)]
    other, first, second = (dtess.sweep(grid, it).total_expected_loss_mw for it in people)
    assert first == second < other - 0.1
    assert "drills" not in [it.change for it in dtess.whatif(grid, people[2]).changes]


def test_planned_visits_are_said_to_be_left_out(grid):
    """Equipment that all but never fails is out for one day in 101, or one in 11."""
    model = WEAR | {"lifetime": "1e9h", "human_error": 0, "maintenance_time": "24h"}
    settings = attached(equipment={"model": model | {"period": "2400h"}})
    settings["remedies"] = [{"name": "mine", "of": "equipment", "set": {"period": "240h"}}]
    hours = f"from {8760 / 101:.4g} to {8760 / 11:.4g} h a year"
    assert warned(dtess.remedies(grid, 0.1, settings=settings), hours)
    assert warned(dtess.adequacy(grid, settings=settings, samples=100), "visits take branch 1 out")
    assert not warned(dtess.adequacy(grid, settings=settings, level="generation"), "visits")
    without = attached(equipment={"model": WEAR | {"period": "240h"}})
    assert not warned(dtess.remedies(grid, 0.1, settings=without), "visits")


def test_what_only_a_sweep_takes_is_not_called_unknown(grid):
    for rank in (dtess.whatif, dtess.remedies):
        assert "only by a sweep" in refused(rank, grid, events="pairs")
        assert "only by a sweep" in refused(rank, grid, events="list.csv")
        assert "is unknown" in refused(rank, grid, events="x" * 300)
