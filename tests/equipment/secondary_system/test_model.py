"""Fault trees against Yang and Zhu (2022), closed forms, enumeration and a simulation."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

from dtess import InputError
from dtess.equipment import evaluate


def tree(components, gates, years=1, **keys):
    """A component is a probability, or a shape and a scale in years. A gate is 'kind a b'."""
    return evaluate(
        model="secondary-system",
        time=f"{years}y",
        components=[
            {"name": name, "lifetime": {"shape": life[0], "scale": f"{life[1]}y"}}
            if isinstance(life, tuple)
            else {"name": name, "failure_probability": life}
            for name, life in components.items()
        ],
        gates=[
            {"name": name, "kind": gate.split()[0], "inputs": gate.split()[1:]}
            for name, gate in gates.items()
        ],
        **keys,
    )


def test_the_system_of_the_paper():
    result = evaluate("secondary-system", time="2y")
    rate = 1 / 118.63 + 1 / 100 + 1 / 150 + 1 / 1000 + 1 / 150
    one_set = 1 - math.exp(-2 * rate - (2 / 9.512) ** 3.059 - (2 / 1000) ** 2.5)
    network = 1 - math.exp(-2 / 150 - 2 / 1000)
    assert result.reliability == pytest.approx(
        (1 - one_set**2) * (1 - network**2) * math.exp(-2 / 118.63)
    )
    assert result.time_to_target_years == pytest.approx(1.04202, abs=5e-6)
    assert result.critical_component == "control unit"


@pytest.mark.parametrize("seed", range(15))
def test_repeated_components_against_enumeration(seed):
    random = np.random.default_rng(seed)
    chances, gates = dict(zip("abcdefg", random.random(7).tolist(), strict=True)), {}
    for k in range(6):
        inputs = {*random.choice([*chances, *gates], 2), *list(gates)[-1:]}
        gates[f"g{k}"] = " ".join([random.choice(["or", "and"]), *sorted(inputs)])

    def enumerated(chances):
        total = 0
        for states in product([False, True], repeat=7):
            failed = dict(zip(chances, states, strict=True))
            for name, (kind, *inputs) in ((name, gate.split()) for name, gate in gates.items()):
                failed[name] = (any if kind == "or" else all)(failed[part] for part in inputs)
            total += failed["g5"] * math.prod(p if failed[c] else 1 - p for c, p in chances.items())
        return total

    result = tree(chances, gates)
    assert result.failure_probability == pytest.approx(enumerated(chances))
    for row in result.components:
        assert row.system_failure_if_flawless == pytest.approx(
            enumerated({**chances, row.component: 0})
        )


@pytest.mark.parametrize("years", [0.001, 0.3, 7, 60])
def test_cold_spares_make_an_erlang_life(years):
    result = tree(dict.fromkeys("abc", (1, 5)), {"top": "cold-spare a b c"}, years)
    assert result.failure_probability == pytest.approx(stats.gamma.cdf(years, 3, scale=5), rel=1e-5)
    assert result.time_to_target_years == pytest.approx(stats.gamma.ppf(0.01, 3, scale=5), rel=1e-5)


@pytest.mark.parametrize("shape", [0.3, 1, 6])
@pytest.mark.parametrize("years", [0.5, 3, 5000])
def test_a_sequence_of_equal_units_is_one_of_six_orders(shape, years):
    result = tree(dict.fromkeys("abc", (shape, 2)), {"top": "sequence a b c"}, years)
    expected = stats.weibull_min.cdf(years, shape, scale=2) ** 3 / 6
    assert result.failure_probability == pytest.approx(expected, rel=1e-4)


def test_a_spare_that_may_be_dead_from_the_start():
    gates = {"top": "cold-spare a spare", "spare": "or b miswired"}
    result = tree({"a": (1, 1), "b": (1, 1), "miswired": 0.1}, gates)
    assert result.failure_probability == pytest.approx(
        0.1 * (1 - 1 / math.e) + 0.9 * (1 - 2 / math.e), 1e-5
    )


def test_nested_spare_and_sequence_gates_against_a_simulation():
    lives = {"a": (0.5, 2), "b": (3, 3), "c": (1, 9), "d": (2, 4), "e": (1, 6), "f": (4, 7)}
    lives |= {"g": (1, 5), "h": (1.5, 5)}
    gates = {
        "top": "or left right",
        "left": "hot-spare chain g",
        "right": "hot-spare chain h",
        "chain": "sequence spares last",
        "spares": "cold-spare a either",
        "either": "or b c",
        "last": "cold-spare d both",
        "both": "or e f",
    }
    random = np.random.default_rng(5)
    drawn = {name: scale * random.weibull(shape, 400_000) for name, (shape, scale) in lives.items()}

    def simulated(a, b, c, d, e, f, g, h):
        spares, last = a + np.minimum(b, c), d + np.minimum(e, f)
        chain = np.where(spares <= last, last, np.inf)
        return np.minimum(np.maximum(chain, g), np.maximum(chain, h))

    result = tree(lives, gates, 6, target_reliability=0.9)
    assert result.failure_probability == pytest.approx((simulated(**drawn) <= 6).mean(), abs=0.002)
    assert result.time_to_target_years == pytest.approx(
        np.quantile(simulated(**drawn), 0.1), rel=0.005
    )
    for row in result.components:
        expected = (simulated(**{**drawn, row.component: np.inf}) <= 6).mean()
        assert row.system_failure_if_flawless == pytest.approx(expected, abs=0.002)


def test_a_target_that_is_never_reached_or_never_met():
    assert tree({"a": 0.001}, {"top": "or a"}).time_to_target_years is None
    assert tree({"a": 0.5}, {"top": "or a"}).time_to_target_years == 0


def test_the_largest_tree():
    names = [f"c{k}" for k in range(499)]
    gates = {f"g{k}": f"or c{k} g{k + 1}" for k in range(498)} | {"g498": "or c498 last"}
    result = tree(dict.fromkeys([*names, "last"], (1, 5000)), gates)
    assert result.reliability == pytest.approx(math.exp(-0.1))


@pytest.mark.parametrize(
    ("gates", "words"),
    [
        ({"top": "or a x", "x": "or b y", "y": "or x"}, "cycle: 'x' -> 'y' -> 'x'"),
        ({"top": "or top a"}, "cycle: 'top' -> 'top'"),
        ({"top": "or a spares", "spares": "cold-spare a b"}, "exactly, because 'a' is used"),
        ({"top": "sequence a x", "x": "or a b"}, "exactly, because 'a' is used"),
        ({"top": "or a bb"}, "names 'bb'.*did you mean 'b'"),
        ({"x": "or a", "y": "or b"}, "name the top event"),
        ({"a": "or b"}, "'a' is given 2 times"),
        ({"top": "cold a b"}, "'cold' is not a choice"),
    ],
)
def test_a_tree_that_is_refused(gates, words):
    with pytest.raises(InputError, match=words):
        tree({"a": (1, 1), "b": (1, 1)}, gates)


def test_a_hopelessly_tangled_tree_is_refused():
    random, names = np.random.default_rng(6), [f"c{k}" for k in range(120)]
    gates = {f"g{k}": " ".join(["and", *random.choice(names, 3, False)]) for k in range(200)}
    with pytest.raises(InputError, match="repeats too many components"):
        tree(dict.fromkeys(names, 0.1), {**gates, "top": " ".join(["or", *gates])})
