import numpy as np
import pytest
from pytest import approx
from scipy.stats import lognorm

import dtess
from dtess.review.people.estimation import fit_chains, fit_rate, fit_times
from tests.support import refused, twin_lines, write
from tests.trainees import work

# Bao et al. (2016), Table 7.
CURVES = [(0.407, 1.2, 0.7), (0.601, 0.9, 0.6), (0.791, 0.8, 0.5)]


def response_times(random, median_s, count, lognormal):
    if lognormal:
        return random.lognormal(np.log(median_s), 0.43, count)
    alpha, beta, gamma = CURVES[random.integers(3)]
    return median_s * (gamma + alpha * random.weibull(beta, count))


def covers(posterior, truth):
    estimate = posterior.estimate()
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("lognormal", [False, True], ids=["echra", "lognormal"])
@pytest.mark.parametrize("running_out", [0, 1 / 3])
@pytest.mark.slow(but=["0-lognormal"])
def test_intervals_cover_the_truth_for_500_simulated_trainees(running_out, lognormal):
    random, covered, censored = np.random.default_rng(1), [], []
    for _ in range(500):
        median_s = random.uniform(90, 480)
        times_s, windows_s = response_times(random, median_s, 20, lognormal), np.inf
        if running_out:
            windows_s = median_s * random.uniform(0.95, 1.6, 20)
        came = times_s <= windows_s
        posterior = fit_times([*zip(np.minimum(times_s, windows_s), came, strict=True)]).median_s
        rate = random.uniform(0.02, 0.3)
        errors = random.binomial(came.sum(), rate)
        covered.append((covers(posterior, median_s), covers(fit_rate(errors, came.sum()), rate)))
        censored.append(1 - came.mean())
    assert np.mean(censored) == approx(running_out, abs=0.03)
    print(np.mean(covered, axis=0))  # the figures of docs/validation.md
    for coverage in np.mean(covered, axis=0):
        assert 0.85 <= coverage <= 0.95


def test_few_exercises_give_a_wide_interval_and_not_a_wild_number():
    never = fit_times([(60, False)] * 3).median_s.estimate()
    assert 120 < never.value < 600
    assert never.high > 4 * never.low
    rate = fit_rate(0, 3).estimate()
    assert 0 < rate.low < rate.value < 0.1 < 0.2 < rate.high


def test_one_lucky_quick_response_does_not_upset_the_fit():
    times = [(seconds, True) for seconds in (5, 250, 280, 300, 320, 390, 450, 270)]
    assert fit_times(times).median_s.estimate().value == approx(300, rel=0.2)


def test_from_exercises_to_a_profile_to_the_next_drill():
    for delay_s in (170, 200, 150, 260, 190, 230):
        work(dtess.exercise("single-overload", "Trainee 1"), delay_s)
    hinted = dtess.exercise("single-overload", "trainee 1")
    hinted.wait(20)
    hinted.hint()
    work(hinted)
    calibration = dtess.calibrate("Trainee 1")
    assert (calibration.responses, calibration.median_time_s.value) == (6, approx(200, rel=0.15))
    assert "Left out: 1 with a hint." in calibration.warnings
    calibration.save("me.toml")
    person = dtess.assess("TRAINEE 1")
    assert person.expected_loss_mw == approx(
        dtess.sweep("rts79-stressed", "me.toml").total_expected_loss_mw
    )
    assert person.interval_mw[0] < person.expected_loss_mw < person.interval_mw[1]
    # Only bus 6 loses load at best: 136 MW behind one line of 131.25, after either of two outages.
    assert person.best_loss_mw == approx(2 * 4.75)
    assert (person.expert_loss_mw, person.drills[0].expert_loss_mw) == (None, None)
    assert "Usable emergencies: 6 of the 10 needed" in person.warnings[0]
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
    assert calibration.missed_alarm.value < 0.01


def test_times_from_a_table():
    rows = "Times of March\nTime (s);Responded\n250,5;yes\n300;1\n480;no\n"
    calibration = dtess.calibrate(write("times.csv", rows))
    assert calibration.times == ((250.5, True), (300, True), (480, False))
    assert dtess.run("rts79-stressed", calibration.profile()).expected_loss_mw > 28.84
    assert "line 3" in refused(dtess.calibrate, write("bad.csv", "time_s\n5\n-1\n"))


def test_a_vice_that_was_never_shown_is_hardly_charged_and_one_always_shown_in_full():
    assert fit_rate(0, 12).estimate().value < 0.003
    assert fit_rate(6, 12).estimate().value == approx(0.5, abs=0.05)
    assert fit_rate(12, 12).estimate().value > 0.9


def test_the_spread_of_times_is_fitted():
    times_s = np.random.default_rng(0).lognormal(np.log(700), 0.43, 400)
    rows = "".join(f"{min(t, 1000)},{int(t < 1000)}\n" for t in times_s)
    calibration = dtess.calibrate(write("times.csv", f"time_s,responded\n{rows}"))
    assert (calibration.curve, calibration.spread.value) == ("lognormal", approx(0.43, rel=0.1))
    # The loss is 40 + 100 p, with p the chance of needing more than 15 minutes.
    late = lognorm(calibration.spread.value, scale=calibration.median_time_s.value).sf(900)
    result = dtess.run(twin_lines(140), calibration.profile(), trip_branch=1)
    assert result.expected_loss_mw == approx(40 + 100 * late, abs=0.05)


@pytest.mark.parametrize("acknowledges", [False, True])
def test_lateness_is_no_missed_alarm(acknowledges):
    for _ in range(6):
        desk = dtess.exercise(twin_lines(140), "A", settings={"events": [{"trip_branch": 1}]})
        if acknowledges:
            desk.acknowledge()
        desk.wait(1e6)
    calibration = dtess.calibrate("A")
    assert calibration.missed_alarm.value < 0.01
    assert calibration.median_time_s.value > 900


@pytest.mark.parametrize("apart_s", [0, 10, 100])
def test_all_that_is_shed_in_an_emergency_counts_however_it_is_split(apart_s):
    for _ in range(4):
        desk = dtess.exercise(twin_lines(140), "A", settings={"events": [{"trip_branch": 1}]})
        for mw in (40, 25, 25):
            desk.order(dtess.Order("shed_load", 2, mw))
            desk.wait(apart_s)
        desk.finish()
    calibration = dtess.calibrate("A")
    assert (calibration.over_shedding_basis, calibration.over_shedding_size.value) == (
        "mw",
        approx(50),
    )
    assert calibration.over_shedding.value > 0.8


def test_a_quick_answer_after_two_trips_shows_missed_alarms_and_no_slow_person():
    """A third of the alarms are slept through, and each answer takes 60 s from its own alarm."""
    late = ((961, 481, 61, 1), True), ((540, 60), True)
    fit = fit_chains([((60,), True)] * 8 + [*late] * 2)
    assert fit.median_s.at(0.5) == approx(60, abs=1)
    assert fit.silence.at(0.5) == approx(1 / 3, abs=0.1)


def test_work_through_a_trip_is_weighed_by_its_density_in_seconds():
    """A step of 0.4% is a hundred times as many seconds at 400 s as at 4 s."""
    plain = [((t,), True) for t in (200, 260, 300, 340)]
    whole, split = (fit_chains([*plain, (it, True)], silences=False) for it in ((400,), (400, 4)))
    assert whole.evidence - split.evidence == approx(np.log(100), abs=0.05)
