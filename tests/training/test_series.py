import pytest

import dtess
from tests.support import refused, twin_lines
from tests.trainees import work


def trips(desk):
    desk.wait(21)
    seen = desk.telemetry()
    return frozenset(branch.id for branch in seen.branches if not branch.closed), seen.load_mw


@pytest.mark.parametrize("study", ["rts79-stressed", "rts79"])
def test_no_two_emergencies_are_alike_and_each_needs_orders(study):
    desks = [*dtess.series(study, seed=3, store=None)]
    assert len({trips(desk)[0] for desk in desks}) == 12
    assert all(desk.overloads()[0].trips_in_s > 200 for desk in desks)
    assert sum(desk.overloads()[0].band == "critical" for desk in desks) >= 4
    other = next(dtess.series(study, seed=4, store=None))
    assert trips(other) != trips(desks[0])


def test_an_hour_at_the_desk_is_enough_for_a_comparison():
    results = [work(desk, 200) for desk in dtess.series("rts79-stressed", "A", seed=1)]
    assert [result.title for result in results] == [f"Emergency {k} of 12" for k in range(1, 13)]
    assert {result.mode for result in results} == {"assessment"}
    at_the_desk_s = [next(e.time_s for e in it.log if e.kind == "finish") for it in results]
    assert sum(at_the_desk_s) < 3600
    assert not dtess.calibrate("A").missing
    assert dtess.show(results[0].id) == results[0]


def test_a_grid_with_too_few_emergencies_says_so():
    assert "has only 2 different emergencies" in refused(dtess.series, twin_lines(140))
    assert "derive_ratings" in refused(dtess.series, twin_lines(ratings="0,0,0"))
    assert "length: 0 is not" in refused(dtess.series, "rts79", length=0)
