import pytest

import dtess
from tests.support import refused

PROFILES = [item.name for item in dtess.catalog() if item.kind == "operator"]
SELDOM_LOSING = ("expert", "novice-supervised")


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.slow(but=["expert", "operator-b"])
def test_the_sampled_mean_agrees_with_the_tree(profile):
    tree = dtess.run("rts79-stressed", profile)
    # Operator A fails once in 200, so it takes many samples to show a spread.
    samples = 5000 if profile.startswith("operator") else 800 if profile in SELDOM_LOSING else 250
    sampled = dtess.run("rts79-stressed", profile, samples=samples, seed=1)
    assert abs(sampled.expected_loss_mw - tree.expected_loss_mw) < 3 * sampled.standard_error_mw


def test_a_seed_fixes_the_result_and_the_log_tells_the_story():
    first, again, other = (
        dtess.run("rts79-stressed", "expert", samples=5, seed=seed, store=None)
        for seed in (3, 3, 4)
    )
    assert first == again
    assert first.log != other.log
    assert [line.kind for line in first.log] == ["grid", "grid", "seen", "thought", "done", "end"]
    assert (first.log[2].text, first.log[3].text) == ("branch 23 at 129%", "rule 2: recall")


def test_no_samples_is_refused():
    assert "--samples: 0 is not" in refused(dtess.run, "rts79-stressed", samples=0)
