"""The example in the README of AC-CFM (Noebels, Preece and Panteli)."""

from pytest import approx

import dtess
from tests.support import MATPOWER

CASE = MATPOWER / "case39.m"
AT_ONCE_ABOVE_101_PERCENT = {
    **{"rules.flow": "ac", "conditions.rating_scale": 1.01},
    **{"rules.allowable.long": "0s", "rules.allowable.short": "0s"},
}
PUBLISHED = ({"6-11"}, {"3-4", "3-18", "10-13", "13-14", "14-15", "16-17", "17-18"})


def test_the_first_two_stages_are_the_published_ones_but_for_one_line():
    given = {"settings": AT_ONCE_ABOVE_101_PERCENT}
    nodes = dtess.run(CASE, 1.0, trip_branch=9, store=None, **given).nodes
    branches = dtess.flow(CASE, trip_branch=[9, *nodes[1].tripped], **given).branches
    ends = {it.id: f"{it.from_bus}-{it.to_bus}" for it in branches}
    first, second = ({ends[k] for k in node.tripped} for node in nodes[1:3])
    assert (first, second | {"3-18"}) == PUBLISHED
    (spared,) = (it for it in branches if ends[it.id] == "3-18")
    assert spared.loading_percent * 1.01 == approx(97.4, abs=0.05)
