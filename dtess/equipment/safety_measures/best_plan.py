"""The exact best plan of safety measures: the greatest R / (L log2 V).

The reliability sum R and the length L add up over links, but the vocabulary V counts a word once
however many links use it. So V is capped at each value in turn. Under a cap, a plan beats the
merit m if R - m log2(cap) L is above 0, which is linear and goes to HiGHS (Dinkelbach's method).
"""

import math
import time
from collections.abc import Sequence

import numpy as np

from dtess.equipment.lifetime_fit import Floats
from dtess.equipment.safety_measures.links import Choice, Plan
from dtess.inputs.errors import refusal

MOST_SECONDS = 60
_OPTIMAL, _INFEASIBLE = 0, 2
_BETTER = 1 + 1e-12
_SCALE = 1e4
"""Brings the solver's absolute gap of 1e-6 down to 1e-10 of a link's reliability."""

Options = Sequence[Sequence[Choice]]


def undominated(choices: Sequence[Choice]) -> list[Choice]:
    """Without those for which another with the same words is as short and as reliable."""
    kept, best = [], dict[object, float]()
    for choice in sorted(choices, key=lambda choice: (choice.length, -choice.reliability)):
        if choice.reliability > best.get(choice.words, -1):
            best[choice.words] = choice.reliability
            kept.append(choice)
    return kept


def best_plan(options: Options, incumbent: Plan | None = None) -> Plan:
    """One of each link's choices. A tie goes to the `incumbent`."""
    deadline = time.monotonic() + MOST_SECONDS
    leanest = _best_ratio(options)
    best = incumbent if incumbent and leanest.merit <= incumbent.merit * _BETTER else leanest

    def program(cap: int) -> _Program:
        return _Program(options, best.merit * math.log2(cap), cap, deadline)

    # No plan with as many words as the leanest can beat it.
    promise = {}
    for cap in range(leanest.vocabulary - 1, 1, -1):
        promise[cap] = program(cap).bound()
        if promise[cap] == -math.inf:
            break
    # With the most promising cap first, most others fall to their bounds alone.
    for cap in sorted((cap for cap in promise if promise[cap] > 0), key=lambda cap: -promise[cap]):
        while (attempt := program(cap)).bound() > 0:
            plan = attempt.solve()
            if plan is None or plan.merit <= best.merit * _BETTER:
                break
            best = plan
    return best


def _gain(choice: Choice, price: float) -> float:
    return choice.reliability**2 - price * choice.length


def _best_ratio(options: Options) -> Plan:
    """The greatest R / L, whatever the vocabulary."""
    price = 0.0
    while True:
        plan = Plan(tuple(_worthwhile(choices, price)[0] for choices in options))
        if (ratio := plan.reliability_sum / plan.length) <= price * _BETTER:
            return plan
        price = ratio


def _worthwhile(choices: Sequence[Choice], price: float) -> list[Choice]:
    """The best first, without those that gain less than one with only some of their words."""
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda choice: -_gain(choice, price)):
        if not any(other.words <= choice.words for other in kept):
            kept.append(choice)
    return kept


class _Program:
    """Maximize R - price L over the plans of at most `cap` words."""

    def __init__(self, options: Options, price: float, cap: int, deadline: float) -> None:
        from scipy.optimize import LinearConstraint
        from scipy.sparse import coo_array

        self._options = [_worthwhile(choices, price) for choices in options]
        self._deadline = deadline
        picks = [(link, way) for link, choices in enumerate(self._options) for way in choices]
        words = sorted({word for _, way in picks for word in way.words})

        # Variables: whether each choice is picked, then whether each word is in the vocabulary.
        # Once the words are whole numbers, each link simply takes its best choice among them.
        self._column = {word: len(picks) + k for k, word in enumerate(words)}
        self._gains = _SCALE * np.array([_gain(way, price) for _, way in picks] + [0] * len(words))
        self._is_word = np.arange(len(self._gains)) >= len(picks)

        # Constraints: one choice a link, only with words of the vocabulary, which is capped.
        one_each = coo_array(
            (np.ones(len(picks)), ([link for link, _ in picks], range(len(picks)))),
            shape=(len(options), len(self._gains)),
        )
        needs = [((link, w), k) for k, (link, way) in enumerate(picks) for w in sorted(way.words)]
        row = {need: k for k, need in enumerate(dict(needs))}
        cells = [(1.0, row[need], k) for need, k in needs]
        cells += [(-1.0, k, self._column[word]) for (_, word), k in row.items()]
        values, rows, columns = zip(*cells, strict=True)
        self._constraints = (
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(coo_array((values, (rows, columns))), ub=0),
            LinearConstraint(self._is_word, ub=cap),
        )

    def bound(self) -> float:
        """What fractions of words could gain, which no plan exceeds."""
        values = self._optimum(whole=False)
        return -math.inf if values is None else float(self._gains @ values)

    def solve(self) -> Plan | None:
        """None if no plan has so few words."""
        if (values := self._optimum(whole=True)) is None:
            return None
        words = {word for word, column in self._column.items() if values[column] > 0.5}
        return Plan(
            tuple(next(way for way in ways if way.words <= words) for ways in self._options)
        )

    def _optimum(self, whole: bool) -> Floats | None:
        from scipy.optimize import Bounds, milp

        solution = milp(
            -self._gains,
            integrality=self._is_word & whole,
            bounds=Bounds(0, 1),
            constraints=self._constraints,
            options={"mip_rel_gap": 0, "time_limit": max(self._deadline - time.monotonic(), 1e-3)},
        )
        if solution.status not in (_OPTIMAL, _INFEASIBLE):
            raise refusal(
                "links",
                f"the best plan was not proved within {MOST_SECONDS} s; forbid the measures that "
                "do not apply, or share fewer operand_types between links",
            )
        return None if solution.status == _INFEASIBLE else np.asarray(solution.x)
