"""Weibull fits against Yang and Zhu (2022) and SciPy, from files as people save them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dtess import InputError
from dtess.equipment import fit_lifetimes

TIMES = (2.9178, 3.6356, 4.1836, 4.9205, 5.3507, 5.6685, 5.9205, 6.3479)
CLEAN = "time,failed\n" + "".join(f"{time},1\n" for time in TIMES) + "7,0\n" * 22


def test_table_1_of_the_paper():
    fit = fit_lifetimes("secondary-system")
    printed = [0.023026, 0.055921, 0.088816, 0.121711, 0.154605, 0.1875, 0.220395, 0.25329]
    assert [row.observed_probability for row in fit.failures] == pytest.approx(printed, abs=1e-6)
    assert (fit.shape, fit.scale) == pytest.approx((3.14552, 9.29081), abs=5e-6)


def test_survivors_raise_the_ranks_of_later_failures():
    """By equation 14: 6/6, then 1 + 5/4, then 2.25 + 3.75/2. A tie puts the failure first."""
    fit = fit_lifetimes({"time": [50, 10, 30, 10, 40], "failed": [1, 0, 1, 1, 0]})
    assert [row.mean_rank for row in fit.failures] == pytest.approx([1, 2.25, 4.125])


@pytest.mark.parametrize(("shape", "scale"), [(0.6, 3), (1, 80), (4, 2e5)])
def test_maximum_likelihood_against_scipys_censored_fit(shape, scale):
    random = np.random.default_rng(4)
    lives, seen = random.weibull(shape, 80), 2 * random.random(80)
    times, failed = np.minimum(lives, seen), lives <= seen
    expected = stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)
    fit = fit_lifetimes(pd.DataFrame({"time": scale * times, "failed": failed}), method="MLE")
    assert (fit.shape, fit.scale / scale) == pytest.approx((expected[0], expected[2]), rel=2e-4)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode(),
        ("保护装置寿命,\n,\n" + CLEAN.replace("time,failed", " Time , FAILED ")).encode("gb18030"),
        CLEAN.replace(",1\n", ",yes\n\n").replace(",0\n", ",FALSE\n").encode(),
    ],
    ids=["mark", "utf-16", "semicolons", "chinese-title", "words"],
)
def test_a_file_as_people_save_it(tmp_path, content):
    (path := tmp_path / "lives.csv").write_bytes(content)
    fit = fit_lifetimes(path)
    assert (fit.shape, fit.scale) == pytest.approx((3.14552, 9.29081), abs=5e-6)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("", "too few failures: 0 among 0 units"),
        ("1,1\n2,0\n", "too few failures: 1 among 2 units"),
        ("1,1\n1,1\n", "at different times"),
        ("1,1\n-2,1\n0,1\n", r"line 3, time: -2 is not.*\n.*line 4, time: 0 is not"),
        ("1,1\n2,maybe\n", "line 3, failed: 'maybe'"),
        ("2015,1\n2016,1\n2018,1\n", "not a calendar year"),
        ("1,1\n" * 1_300_000, "the limit for its kind is 5 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_records_that_cannot_be_fitted(tmp_path, rows, words):
    (path := tmp_path / "lives.csv").write_text("time,failed\n" + rows, "utf-8")
    with pytest.raises(InputError, match=words):
        fit_lifetimes(path)
