"""The k-out-of-n gate against counting every combination of failures."""

import math
from itertools import product
from random import Random

import pytest
from pytest import approx
from scipy.stats import binom

from dtess.equipment import evaluate
from tests.support import refused


def top_event(chances, gates):
    parts = [{"name": name, "failure_probability": chance} for name, chance in chances.items()]
    keys = {"model": "secondary-system", "time": "1 year", "top": gates[-1]["name"]}
    return evaluate(keys, components=parts, gates=gates).failure_probability


def vote(inputs, name="top", **keys):
    return {"name": name, "kind": "k-out-of-n", "inputs": list(inputs), **keys}


@pytest.mark.parametrize("seed", range(12))
def test_nested_votes_that_share_their_inputs(seed):
    random = Random(seed)
    chances, gates = {name: random.random() for name in "abcdefg"}, []
    for number in range(4):
        names = [gate["name"] for gate in gates]
        inputs = {*random.sample([*chances, *names], random.randint(2, 5)), *names[-1:]}
        gates.append(vote(sorted(inputs), f"g{number}", k=random.randint(1, len(inputs))))
    expected = 0
    for failures in product((False, True), repeat=len(chances)):
        failed = dict(zip(chances, failures, strict=True))
        for gate in gates:
            failed[gate["name"]] = sum(failed[name] for name in gate["inputs"]) >= gate["k"]
        weight = math.prod(p if failed[name] else 1 - p for name, p in chances.items())
        expected += weight * failed["g3"]
    assert top_event(chances, gates) == approx(expected, abs=1e-12)


def test_a_large_vote_by_its_failures_or_by_what_is_needed():
    chances = {f"c{k}": 0.3 for k in range(100)}
    assert top_event(chances, [vote(chances, k=35)]) == approx(binom.sf(34, 100, 0.3))
    assert top_event(chances, [vote(chances, needed=66)]) == approx(binom.sf(34, 100, 0.3))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give either k"),
        ({"k": 1, "needed": 1}, "give either k"),
        ({"k": 3}, "k is 3, so the gate needs at least as many inputs"),
        ({"k": 0}, "at least 1"),
        ({"k": 1, "kind": "or"}, "k and needed are for"),
    ],
)
def test_votes_that_cannot_be(keys, message):
    assert message in refused(top_event, {"a": 0.1, "b": 0.2}, [vote("ab", **keys)])
