"""Safety measures against Zhang (2024), and the best plan against brute force."""

import math
from itertools import product

import numpy as np
import pytest

from dtess import InputError
from dtess.equipment import evaluate
from dtess.equipment.safety_measures.links import halstead

NAMES = ("terminal-link", "short-circuit", "wire", "plate", "switch", "fiber", "label")
RELIABILITY = dict(zip(NAMES, (0.94, 0.92, 0.92, 0.95, 0.97, 0.97, 0.98), strict=True))
WEIGHT = dict(zip(NAMES, (3, 6, 4, 3, 2.5, 2, 1), strict=True))


def one_link(**keys):
    return evaluate(model="safety-measures", links=[{"name": "trip", **keys}])


def test_the_plan_of_the_paper():
    result = evaluate("safety-measures")
    expected = [0.9988, 0.9506, 0.9506, 0.931, 0.931, 0.9985, 0.9985, 0.92]
    assert [link.reliability for link in result.links] == pytest.approx(expected)
    assert result.reliability_sum == pytest.approx(7.37881, abs=5e-6)
    assert result.failure_probability == pytest.approx(1 - math.prod(expected))
    assert halstead(15 + 79, 6 + 10) == 376


def test_the_best_plan_of_the_paper():
    result = evaluate("safety-measures")
    assert [link.best_plan for link in result.links] == ["label"] * 5 + ["fiber"] * 2 + ["plate"]
    assert result.links[-1].change == "drop wire; add plate"
    assert "5 links with only a label" in result.warnings[0]


def test_mixed_repeated_and_two_sided_measures():
    result = one_link(
        plan=["A", "C", "switch", "label"],
        structure="mixed",
        in_series=["switch", "label"],
        repeats={"terminal link": 2},
        wire_sides=2,
        operands={"terminal-link": 3},
    )
    assert 1 - result.links[0].reliability == pytest.approx(0.06**2 * 0.08**2 * (1 - 0.97 * 0.98))
    assert result.complexity == pytest.approx((5 + 2 * 3 * 3 + 2 * 4 + 2.5 + 1) * math.log2(4 + 4))


def random_link(random, name, allowed):
    measures = random.choice(NAMES, allowed, replace=False).tolist()
    structure = str(random.choice(["parallel", "parallel", "series", "mixed"]))
    return {
        "name": name,
        "plan": measures[:1],
        "structure": structure,
        "in_series": measures[1:3] if structure == "mixed" else [],
        "forbidden": [measure for measure in NAMES if measure not in measures],
        "mandatory": measures[-1:] if random.random() < 0.2 else [],
        "least_reliability": 0.8 if structure == "series" else random.choice([0, 0.93, 0.99]),
        "operands": {measure: int(random.integers(1, 4)) for measure in measures},
        "operand_types": {measure: f"type {random.integers(3)}" for measure in measures},
    }


def every_way(link):
    """Reliability, length and words of each allowed set of measures, straight from the paper."""
    allowed = [measure for measure in NAMES if measure not in link["forbidden"]]
    ways = {
        "terminal-link": list(product([1, 2, 3], [1])),
        "wire": list(product([1, 2, 3], [1, 2])),
    }
    for picked in product(*([None, *ways.get(measure, [(1, 1)])] for measure in allowed)):
        taken = {measure: way for measure, way in zip(allowed, picked, strict=True) if way}
        works = {m: 1 - (1 - RELIABILITY[m]) ** (n * sides) for m, (n, sides) in taken.items()}
        chain = [
            works.pop(m) for m in taken if link["structure"] == "series" or m in link["in_series"]
        ]
        paths = [*works.values(), math.prod(chain) if chain else 0]
        reliability = 1 - math.prod(1 - path for path in paths)
        length = sum(
            n + n * sides * WEIGHT[m] * link["operands"][m] for m, (n, sides) in taken.items()
        )
        words = {*taken, *((m, link["operand_types"][m]) for m in taken)}
        if taken and reliability >= link["least_reliability"] and {*link["mandatory"]} <= {*taken}:
            yield reliability, length, words


@pytest.mark.parametrize("seed", range(25))
def test_the_best_plan_against_brute_force(seed):
    random = np.random.default_rng(seed)
    links = [random_link(random, f"link {k}", 3 if k < 2 else 2) for k in range(5)]
    for link in links[2:]:
        link["least_reliability"] = min(link["least_reliability"], 0.9)
    best = max(
        sum(way[0] ** 2 for way in plan)
        / sum(way[1] for way in plan)
        / math.log2(len(set().union(*(way[2] for way in plan))))
        for plan in product(*(list(every_way(link)) for link in links))
    )
    result = evaluate(model="safety-measures", links=links)
    assert result.best_reliability_sum / result.best_complexity == pytest.approx(best, rel=1e-10)
    assert result.score == pytest.approx(100 * result.reliability_sum / result.complexity / best)


def test_thirty_links_with_every_measure_allowed():
    """A label with fiber is the shortest way to 0.999, by more than fewer words could save."""
    links = [{"name": f"link {k}", "plan": ["wire", "label", "plate"]} for k in range(30)]
    result = evaluate(model="safety-measures", links=links, least_reliability=0.999)
    assert {link.best_plan for link in result.links} == {"fiber, label"}
    assert result.best_complexity == pytest.approx(30 * 5 * 2)


def test_the_best_plan_scores_100_and_has_no_changes():
    result = one_link(plan="switch", mandatory="switch")
    assert (result.score, result.links[0].change, result.warnings) == (100, "", ())


def test_a_plan_that_breaks_its_constraints_is_mended():
    """Three wires cost 15 x log2(2); both ends of one, with the label, 11 x log2(4)."""
    result = one_link(plan="label", mandatory="wire", least_reliability=0.999, forbidden=[*"ABDEF"])
    assert not result.meets_constraints
    assert result.links[0].change == "drop label; add wire x3"


def test_a_measures_own_error_probability():
    measures = [{"measure": "plate", "human_error": "pchra"}]
    result = evaluate(
        model="safety-measures", measures=measures, links=[{"name": "a", "plan": "D"}]
    )
    assert result.failure_probability == pytest.approx(0.004862, abs=5e-7)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"plan": []}, "give at least 1"),
        ({"plan": "fibre"}, "did you mean 'fiber'"),
        ({"plan": "wire", "forbidden": "C"}, "both under plan and forbidden"),
        ({"plan": "wire", "structure": "mixed"}, "in_series go together"),
        ({"plan": "G", "forbidden": [*"ABCDEF"], "least_reliability": 0.99}, "the most is 0.98"),
    ],
)
def test_a_link_that_is_refused(keys, words):
    with pytest.raises(InputError, match=rf"the input, links\[1\].*{words}"):
        one_link(**keys)
