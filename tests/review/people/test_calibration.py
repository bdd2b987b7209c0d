import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.review.people.estimation import fit_curve, fit_rate
from tests.support import refused, twin_lines, write
from tests.trainees import work

# Bao et al. (2016), Table 7.
CURVES = [(0.407, 1.2, 0.7), (0.601, 0.9, 0.6), (0.791, 0.8, 0.5)]


def response_times(random, median_s, count):
    alpha, beta, gamma = CURVES[random.integers(3)]
    return median_s * (gamma + alpha * random.weibull(beta, count))


def covers(posterior, truth):
    estimate = posterior.estimate()
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("running_out", [0, 1 / 3])
def test_intervals_cover_the_truth_for_500_simulated_trainees(running_out):
    random, covered, censored = np.random.default_rng(1), [], []
    for _ in range(500):
        median_s = random.uniform(90, 480)
        times_s, windows_s = response_times(random, median_s, 20), np.inf
        if running_out:
            windows_s = median_s * random.uniform(0.95, 1.6, 20)
        came = times_s <= windows_s
        _, posterior = fit_curve([*zip(np.minimum(times_s, windows_s), came, strict=True)])
        rate = random.uniform(0.02, 0.3)
        errors = random.binomial(came.sum(), rate)
        covered.append((covers(posterior, median_s), covers(fit_rate(errors, came.sum()), rate)))
        censored.append(1 - came.mean())
    assert np.mean(censored) == approx(running_out, abs=0.03)
    for coverage in np.mean(covered, axis=0):
        assert 0.85 <= coverage <= 0.95


def test_few_exercises_give_a_wide_interval_and_not_a_wild_number():
    never = fit_curve([(60, False)] * 3)[1].estimate()
    assert 120 < never.value < 600
    assert never.high > 4 * never.low
    rate = fit_rate(0, 3).estimate()
    assert 0 < rate.low < rate.value < 0.1 < 0.2 < rate.high


def test_one_lucky_quick_response_does_not_upset_the_fit():
    times = [(seconds, True) for seconds in (5, 250, 280, 300, 320, 390, 450, 270)]
    assert fit_curve(times)[1].estimate().value == approx(300, rel=0.2)


def test_from_exercises_to_a_profile_to_the_next_drill():
    for delay_s in (170, 200, 150, 260, 190, 230):
        work(dtess.exercise("single-overload", "Trainee 1"), delay_s)
    hinted = dtess.exercise("single-overload", "trainee 1")
    hinted.wait(20)
    hinted.hint()
    work(hinted)
    calibration = dtess.calibrate("Trainee 1")
    assert (calibration.responses, calibration.median_time_s.value) == (6, approx(200, rel=0.15))
    assert "Left out: 1" in calibration.warnings[0]
    calibration.save("me.toml")
    person = dtess.assess("TRAINEE 1")
    assert person.expected_loss_mw == approx(
        dtess.sweep("rts79-stressed", "me.toml").total_expected_loss_mw
    )
    assert person.interval_mw[0] < person.expected_loss_mw < person.interval_mw[1]
    assert person.best_loss_mw == approx(67.181593)
    assert {drill.event for drill in person.drills[:2]} == {"branch 7", "branch 27"}
    assert [(one.exercises, one.won) for one in dtess.people()] == [(7, 7)]
    assert "did you mean 'trainee 1'" in refused(dtess.calibrate, "Trainee 11").lower()


def test_a_window_that_runs_out_is_censored_and_an_early_finish_is_no_missed_alarm():
    settings = {"events": [{"trip_branch": 1}]}
    watching = dtess.exercise(twin_lines(140), "A", settings=settings)
    watching.acknowledge()
    watching.wait(1e6)
    dtess.exercise("shed-early", "A").finish()
    calibration = dtess.calibrate("A")
    assert calibration.times == ((900, False),)
    assert calibration.missed_alarm == fit_rate(0, 1).estimate()


def test_times_from_a_table():
    rows = "Times of March\nTime (s);Responded\n250,5;yes\n300;1\n480;no\n"
    calibration = dtess.calibrate(write("times.csv", rows))
    assert calibration.times == ((250.5, True), (300, True), (480, False))
    assert dtess.run("rts79-stressed", calibration.profile()).expected_loss_mw > 28.84
    assert "line 3" in refused(dtess.calibrate, write("bad.csv", "time_s\n5\n-1\n"))
