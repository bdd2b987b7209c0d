"""Forced outage rates against closed forms, and the hidden chain against hmmlearn."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

from dtess import InputError
from dtess.equipment import evaluate

ERRORS = (0.0, 0.6, 0.9)
RATES = np.array([0.6 / (0.6 + 11.4 * (1 - error)) for error in ERRORS])
STEPS = [[0.98, 0.015, 0.005], [0.02, 0.97, 0.01], [0.03, 0.0, 0.97]]
START = [0.5, 0.3, 0.2]
FIRST = date(2010, 1, 1)


def peer(**settings):
    model = CategoricalHMM(3, n_features=2, init_params="", **settings)
    model.startprob_, model.transmat_ = np.array(START), np.array(STEPS)
    model.emissionprob_ = np.column_stack((1 - RATES, RATES))
    return model


def ours(out=None, **keys):
    if out is not None:
        keys["outages"] = [FIRST + timedelta(day) for day in np.flatnonzero(out).tolist()]
        keys |= {"first_day": FIRST, "last_day": FIRST + timedelta(len(out) - 1)}
    causes = [{"name": f"cause {k}", "human_error": error} for k, error in enumerate(ERRORS, 1)]
    base = {"failures_per_year": 0.6, "base_forced_outage_rate": 0.05, "causes": causes}
    return evaluate(model="forced-outage", **base | keys)


def test_the_rates_of_the_paper_under_each_kind_of_error():
    result = evaluate("forced-outage")
    assert result.base_repairs_per_year == pytest.approx(6.067, abs=5e-4)
    repairs = [0.6 * 0.91 / 0.09 * (1 - error) for error in (3.397e-4, 0.004862, 0.340935)]
    assert [cause.repairs_per_year for cause in result.causes] == pytest.approx(repairs)
    rates = [cause.forced_outage_rate for cause in result.causes]
    assert rates == pytest.approx([0.6 / (0.6 + repair) for repair in repairs])
    assert (result.record.days, result.record.outage_days) == (731, 12)
    assert not result.record.conclusive
    assert "far fewer outage days" in result.record.verdict


def test_one_cause_is_the_two_state_model():
    causes = [{"name": "haste", "human_error": 0.2}]
    result = evaluate(model="forced-outage", failures_per_year=2, repair_time="20h", causes=causes)
    assert result.repair_h == pytest.approx(25)
    assert result.outages_per_year == pytest.approx(8760 / (4380 + 25))


def test_ten_years_against_hmmlearn():
    out, _ = peer().sample(3653, random_state=7)
    result = ours(out, transitions=STEPS, start=START)
    assert math.exp(peer().score(out)) == 0, "the plain probability underflows"
    assert result.record.log_likelihood == pytest.approx(peer().score(out), rel=1e-11)
    assert result.record.cause_shares == pytest.approx(peer().predict_proba(out).mean(axis=0))
    for k, cause in enumerate(result.causes):
        lasting = peer()
        lasting.startprob_, lasting.transmat_ = np.eye(3)[k], np.eye(3)
        assert cause.log_likelihood == pytest.approx(lasting.score(out))
    shares = [cause.share_of_time for cause in result.causes]
    assert shares == pytest.approx(peer().get_stationary_distribution())


def test_fitted_transitions_against_hmmlearn():
    out, _ = peer().sample(1200, random_state=8)
    fitted = peer(params="t", n_iter=100, tol=1e-4).fit(out)
    result = ours(out, transitions=STEPS, start=START, fit_transitions=True)
    assert np.array(result.transitions) == pytest.approx(fitted.transmat_, abs=1e-4)


def test_a_clear_cause_is_named():
    result = ours(np.random.default_rng(9).random(3653) < RATES[1])
    assert (result.record.likeliest_cause, result.record.conclusive) == ("cause 2", True)
    assert result.causes[1].posterior == pytest.approx(1)


def test_a_short_record_cannot_tell_the_causes_apart():
    result = ours(np.arange(25) % 20 == 3)
    likelihoods = RATES**2 * (1 - RATES) ** 23
    assert [cause.posterior for cause in result.causes] == pytest.approx(
        likelihoods / likelihoods.sum()
    )
    assert "cannot tell the causes apart" in result.record.verdict


def test_one_long_outage_is_weaker_evidence_than_as_many_single_days():
    assert ours(np.arange(360) % 9 == 0).record.conclusive
    assert not ours(np.arange(360) < 40).record.conclusive


def test_simulated_runs_agree_with_the_chain_and_repeat():
    keys = {"transitions": STEPS, "start": START, "simulation": {"days": 500, "seed": 3}}
    simulation = ours(**keys).simulation
    daily = [START @ np.linalg.matrix_power(STEPS, day) @ RATES for day in range(500)]
    assert (
        abs(simulation.forced_outage_rate - np.mean(daily)) < 3 * simulation.standard_error < 0.01
    )
    assert simulation == ours(**keys).simulation


def test_outages_of_several_days_and_a_window(tmp_path):
    (path := tmp_path / "out.csv").write_text(
        "Date;End\n30 Dec 2015;2016年1月2日\n2016-01-02;\n13/02/2016;01/03/2016\n2014-05-05;\n",
        encoding="gb18030",
    )
    result = ours(outages=path, first_day="1 Jan 2016")
    assert (result.record.days, result.record.outage_days) == (366, 2 + 18)
    assert "Left out: 1 outage" in result.warnings[-1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transitions": [STEPS[0], [0.5, 0.4, 0], [1, 1, 0]]}, r"\[2\].*0.9;.*\n.*\[3\].*to 2;"),
        ({"transitions": [[1, 0], [0, 1]]}, "3 rows of 3"),
        ({"outages": ["01/02/2024"]}, "day first or month first; write the year first"),
        ({"outages": ["0216-12-03", "2016-12-04"]}, "must have 2 to 36,600 days"),
        ({"outages": []}, "first_day and last_day"),
        ({"fit_transitions": True}, "needs a record"),
        ({"causes": [{"name": "panic", "human_error": 1}]}, "no repair ever ends"),
    ],
)
def test_input_that_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        ours(**keys)
