"""The expected loss of people who differ a little from one whose tree is known.

The tree says what each kind of response costs at each time. Another person's loss follows from
their odds of those responses, without a flow or a dispatch being solved.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dtess.cascade.branching import Cascade
from dtess.cascade.figures import skimmed_nodes
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.operator import IdacOperator, odds
from dtess.dispatcher.protocol import Decision, Response
from dtess.grid.model import Floats
from dtess.simulator.copying import copy_with

_WORTH_VARYING = 5e-3
"""The decisions of rarer sequences keep their odds."""

_Known = dict[str, list[tuple[float, Floats]]]
"""By kind of response: its times, each with every person's loss from then on."""


def with_variants_mw(
    cascade: Cascade, person: IdacOperator, others: Sequence[IdacOperator]
) -> tuple[float, Floats]:
    """The expected loss of the person, which is exact, and an estimate for each of the others."""
    cascade = copy_with(cascade, folds_below=min(cascade.folds_below, _WORTH_VARYING))
    nodes, people = skimmed_nodes(cascade), [person, *others]
    children = defaultdict(list)
    for number, node in enumerate(nodes):
        children[node.parent].append(number)
    exact_mw, values_mw = np.zeros(len(nodes)), np.zeros((len(nodes), len(people)))
    for number, node in reversed(list(enumerate(nodes))):
        if node.ending:
            exact_mw[number] = values_mw[number] = cascade.losses(node.situation, node.ending).total
            continue
        below = children[number]
        shares = np.array([nodes[k].branch_probability for k in below])
        exact_mw[number], values_mw[number] = shares @ exact_mw[below], shares @ values_mw[below]
        varies = node.probability >= _WORTH_VARYING and np.ptp(exact_mw[below]) > 1e-6
        if varies and (decision := cascade.decision(node.situation)):
            known: _Known = defaultdict(list)
            for k in below:
                if response := nodes[k].situation.response:
                    known[_kind(response)].append((response.after_s or 0.0, values_mw[k]))
            for k, it in enumerate(_values_mw(decision, known, people)):
                values_mw[number, k] = it or values_mw[number, k]
    # The estimate for the person shows how far the method is off, and so corrects the others.
    return float(exact_mw[0]), values_mw[0, 1:] - values_mw[0, 0] + exact_mw[0]


def _kind(response: Response) -> str:
    return response.memory.last if isinstance(response.memory, Mind) else ""


def _values_mw(decision: Decision, known: _Known, people: Sequence[IdacOperator]) -> list[float]:
    """A response that the tree lacks counts as a right one. Empty if it has not even that."""
    curves = {kind: _Curve(found) for kind, found in known.items()}
    if (usual := curves.get("right", curves.get("late"))) is None:
        return []
    size, values_mw = people[0].parameters.over_shedding_size or 1.0, []
    for column, responses in enumerate(odds(people, decision)):
        sizes, total_mw = people[column].parameters.over_shedding_size / size, 0.0
        for response in responses:
            at, kind = response.after_s or 0.0, _kind(response)
            loss_mw = curves.get(kind, usual).at(at, column)
            if kind == "over_shedding":
                loss_mw += (sizes - 1) * (loss_mw - usual.at(at, column))
            total_mw += response.probability * loss_mw
        values_mw.append(total_mw)
    return values_mw


class _Curve:
    """Each person's loss by the time of one kind of response."""

    def __init__(self, points: list[tuple[float, Floats]]) -> None:
        ordered = sorted(points, key=lambda it: it[0])
        self._times_s, self._mw = [at for at, _ in ordered], [mw.tolist() for _, mw in ordered]

    def at(self, seconds: float, column: int) -> float:
        times_s, after = self._times_s, bisect_right(self._times_s, seconds)
        early: float = self._mw[max(after - 1, 0)][column]
        if after in (0, len(times_s)):
            return early
        share = (seconds - times_s[after - 1]) / (times_s[after] - times_s[after - 1])
        return early + share * (float(self._mw[after][column]) - early)
