from pytest import approx

import dtess
from tests.support import refused, twin_lines

TRIP = {"events": [{"trip_branch": 1}]}


def test_each_change_removes_what_a_run_with_it_shows():
    result = dtess.whatif("rts79-stressed", "novice", events="script")
    changes = {row.change: row for row in result.changes}
    assert {"training", "rest", "a better interface", "a supervisor", "drills"} <= set(changes)
    novice, supervised = (
        dtess.run("rts79-stressed", who) for who in ("novice", "novice-supervised")
    )
    assert changes["a supervisor"].removed_loss_mw == approx(
        novice.expected_loss_mw - supervised.expected_loss_mw
    )
    removed = [row.removed_loss_mw for row in result.changes]
    assert removed == sorted(removed, reverse=True)


def test_a_range_gives_the_interval_of_a_uniform_distribution():
    # The loss is 40 + 100 p, so p from 0.1 to 0.3 has its 5% and 95% points at 51 and 69 MW.
    ranges = {"failure_probability": [0.1, 0.3]}
    profile = {"model": "fixed", "failure_probability": 0.2, "ranges": ranges}
    grid = twin_lines(140)
    assert dtess.run(grid, profile, settings=TRIP).interval_mw == approx((51, 69))
    assert dtess.repeat("last").interval_mw == approx((51, 69))
    assert dtess.sweep(grid, profile).interval_mw == approx((102, 138))
    (change,) = dtess.whatif(grid, profile, changes=[{"failure_probability": 0.1}]).changes
    assert (change.removed_loss_mw, *change.removed_interval_mw) == approx((20, 2, 38))


def test_ranges_take_levels_and_durations():
    ranges = {"k_training": ["expert", "novice"], "nominal_time": ["3min", "9min"]}
    profile = {"model": "echra", "behavior": "rule", "nominal_time": "5min", "ranges": ranges}
    result = dtess.run(twin_lines(140), profile, settings=TRIP)
    assert 40 < result.interval_mw[0] < result.expected_loss_mw < result.interval_mw[1] < 140


def test_bad_ranges_and_changes_are_refused():
    ranges = {"hours_on_shft": [1, 2], "procedures": ["poor", "good"], "skill_test": [1]}
    message = refused(dtess.run, "rts79", {"model": "idac", "ranges": ranges})
    for part in ("did you mean 'hours_on_shift'", "only numbers, levels", "is not a range"):
        assert part in message
    assert "did you mean 'expert'" in refused(
        dtess.whatif, "rts79", changes=[{"experience": "expret"}]
    )
