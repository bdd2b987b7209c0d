from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.cascade.figures import expected_loss_mw
from dtess.dispatcher.profiles import load_profile
from dtess.review.people.reweighting import with_variants_mw
from dtess.study.definition import load_study
from tests.classroom import CLASS, agree, predicted_mw, real_mw

FEW = ("after 30 s", "after 540 s", "200 MW too much")


@pytest.mark.parametrize("trainee", [it for it in CLASS if it.name in FEW], ids=lambda it: it.name)
@pytest.mark.slow(but=["much"])
def test_the_prediction_agrees_with_what_the_trainee_then_loses(trainee):
    found = predicted_mw(trainee, 12, Path("dtess.db"))
    assert agree(found.expected_loss_mw, real_mw(trainee))
    assert found.expert_loss_mw > found.best_loss_mw


def test_reweighting_one_tree_comes_near_to_unfolding_each():
    def person(**parameters):
        usual = {"dynamic_factors": False, "optimize_time": "300s", "time_spread": 0.4}
        keys = {"rules": [{"use": "optimize"}], "parameters": usual | parameters}
        return load_profile({"model": "idac", **keys}).operator

    others = [person(optimize_time="250s"), person(time_spread=0.5), person(wrong_switching=0.1)]
    others += [person(over_shedding=0.3, over_shedding_size=3)]
    study = load_study("rts79-stressed")
    own_mw, estimates_mw = with_variants_mw(study.cascade(person()), person(), others)
    assert own_mw == approx(expected_loss_mw(study.cascade(person())))
    exact_mw = np.array([expected_loss_mw(study.cascade(other)) for other in others])
    assert estimates_mw == approx(exact_mw, rel=0.15)


def test_progress_is_told_and_can_cancel():
    dtess.exercise("single-overload", "A").finish()
    told = []

    def note(done, total):
        told.append((done, total))
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dtess.assess("A", progress=note)
    assert told == [(0, 38), (1, 38), (2, 38)]
